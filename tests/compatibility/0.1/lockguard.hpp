/*
 * lockguard for C++: a lock for std::lock_guard, std::unique_lock, std::shared_lock and
 * std::condition_variable_any. See lockguard(7).
 *
 * Copyright 2026 The lockguard authors. SPDX-License-Identifier: MIT
 */
#ifndef LOCKGUARD_HPP
#define LOCKGUARD_HPP

#include <lockguard.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <system_error>

namespace lockguard {

/* Errors other than a busy lock or a time-out throw std::system_error; unlocking never throws. */
class mutex {
public:
    using native_handle_type = lg_lock_t *;

    constexpr mutex() noexcept = default;
    explicit mutex(const char *algorithm, unsigned flags = 0)
    {
        check(lg_init(&lock_, algorithm, flags), "lg_init");
    }
    ~mutex() { (void)lg_destroy(&lock_); }
    mutex(const mutex &) = delete;
    mutex &operator=(const mutex &) = delete;

    void lock() { check(lg_acquire(&lock_), "lg_acquire"); }
    bool try_lock() { return check(lg_try_acquire(&lock_), "lg_try_acquire"); }
    template <class Rep, class Period>
    bool try_lock_for(const std::chrono::duration<Rep, Period> &timeout)
    {
        return wait_for(lg_acquire_until, timeout);
    }
    template <class Clock, class Duration>
    bool try_lock_until(const std::chrono::time_point<Clock, Duration> &deadline)
    {
        return wait_until(lg_acquire_until, deadline);
    }
    /* Always inlined, and no tail call, so that a report names the caller. */
    __attribute__((__always_inline__)) void unlock() noexcept
    {
        (void)lg_release(&lock_);
        __asm__ __volatile__("");
    }

    /* These need an algorithm with LG_TRAIT_SHARED. */
    void lock_shared() { check(lg_acquire_shared(&lock_), "lg_acquire_shared"); }
    bool try_lock_shared() { return check(lg_try_acquire_shared(&lock_), "lg_try_acquire_shared"); }
    template <class Rep, class Period>
    bool try_lock_shared_for(const std::chrono::duration<Rep, Period> &timeout)
    {
        return wait_for(lg_acquire_shared_until, timeout);
    }
    template <class Clock, class Duration>
    bool try_lock_shared_until(const std::chrono::time_point<Clock, Duration> &deadline)
    {
        return wait_until(lg_acquire_shared_until, deadline);
    }
    __attribute__((__always_inline__)) void unlock_shared() noexcept
    {
        (void)lg_release_shared(&lock_);
        __asm__ __volatile__("");
    }

    bool is_held() const noexcept { return lg_is_held(&lock_); }
    native_handle_type native_handle() noexcept { return &lock_; }

private:
    using timed_acquire = int (*)(lg_lock_t *, clockid_t, const timespec *);
    /* Floating point, so that duration::max() and time_point::max() do not overflow. */
    using seconds = std::chrono::duration<long double>;

    static bool check(int error, const char *function)
    {
        if (error == 0 || error == EBUSY || error == ETIMEDOUT)
            return error == 0;
#ifdef __cpp_exceptions
        throw std::system_error(error, std::generic_category(), function);
#else
        (void)function;
        std::abort();
#endif
    }

    /* Waits a day at most, which any time_t can hold. */
    bool wait_a_while(timed_acquire acquire, seconds timeout)
    {
        const long long day = 86400, billion = 1000000000;
        long long nanoseconds = day * billion;
        if (timeout.count() < day)
            nanoseconds =
                timeout.count() > 0 ? static_cast<long long>(timeout.count() * billion) + 1 : 0;
        timespec at{};
        clock_gettime(CLOCK_MONOTONIC, &at);
        nanoseconds += at.tv_nsec;
        at.tv_sec += static_cast<time_t>(nanoseconds / billion);
        at.tv_nsec = static_cast<long>(nanoseconds % billion);
        return check(acquire(&lock_, CLOCK_MONOTONIC, &at), "lg_acquire_until");
    }

    template <class Clock, class Duration>
    bool wait_until(timed_acquire acquire, const std::chrono::time_point<Clock, Duration> &deadline)
    {
        const seconds end = deadline.time_since_epoch();
        do {
            if (wait_a_while(acquire, end - seconds(Clock::now().time_since_epoch())))
                return true;
        } while (seconds(Clock::now().time_since_epoch()) < end);
        return false;
    }

    bool wait_for(timed_acquire acquire, seconds timeout)
    {
        return wait_until(acquire, std::chrono::steady_clock::now() + timeout);
    }

    lg_lock_t lock_ = LG_LOCK_INITIALIZER;
};

class recursive_mutex : public mutex {
public:
    explicit recursive_mutex(const char *algorithm = nullptr, unsigned flags = 0)
        : mutex(algorithm, flags | LG_RECURSIVE)
    {
    }
};

class shared_mutex : public mutex {
public:
    shared_mutex() : mutex("rw") {}
    explicit shared_mutex(const char *algorithm, unsigned flags = 0) : mutex(algorithm, flags) {}
};

} // namespace lockguard

#endif
