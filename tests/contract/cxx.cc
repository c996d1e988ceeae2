/* lockguard.hpp with the standard library's helpers. */
#include "reports.h"

#include <lockguard.hpp>

#include <condition_variable>
#include <cstring>
#include <mutex>
#include <shared_mutex>
#include <thread>

using namespace std::chrono;

static_assert(sizeof(lockguard::mutex) == sizeof(lg_lock_t));
static_assert(!std::is_copy_constructible_v<lockguard::mutex>);

template <class Body> static void elsewhere(Body body)
{
    std::thread(body).join();
}

template <class Body> static int error_of(Body body)
{
    try {
        body();
    } catch (const std::system_error &error) {
        REQUIRE(error.code().category() == std::generic_category());
        return error.code().value();
    }
    return 0;
}

TEST(standard_guards_hold_the_lock, "all", "quick")
{
    lockguard::mutex first(tested->name), second;
    REQUIRE(lg_algorithm_of(first.native_handle()) == tested);
    {
        std::lock_guard guard(first);
        REQUIRE(first.is_held());
        elsewhere([&] {
            REQUIRE(!std::unique_lock(first, std::try_to_lock));
            REQUIRE(!std::unique_lock(first, milliseconds(1)));
            first.unlock();
        });
        COMPARE(report_count(), ==, 1);
    }
    {
        std::scoped_lock both(second, first);
        REQUIRE(first.is_held() && second.is_held());
    }
    REQUIRE(!first.is_held() && !second.is_held());
}

TEST(errors_are_exceptions, "once", "quick")
{
    COMPARE(error_of([] { lockguard::mutex unknown("no such"); }), ==, EINVAL);
    lockguard::mutex mutex;
    COMPARE(error_of([&] { mutex.lock_shared(); }), ==, ENOTSUP);
    auto lock_twice = [&] {
        std::lock_guard guard(mutex);
        mutex.lock();
    };
    COMPARE(error_of(lock_twice), ==, EDEADLK);
    REQUIRE(!mutex.is_held());
}

TEST(timeouts_of_any_size_and_clock, "adaptive ticket", "")
{
    lockguard::mutex mutex(tested->name);
    mutex.lock();
    elsewhere([&] {
        auto began = steady_clock::now();
        REQUIRE(!mutex.try_lock_for(duration<double, std::milli>(2.5)));
        REQUIRE(steady_clock::now() - began >= microseconds(2500));
        auto deadline = system_clock::now() + milliseconds(2);
        REQUIRE(!mutex.try_lock_until(deadline) && system_clock::now() >= deadline);
        REQUIRE(!mutex.try_lock_for(hours::min()));
        REQUIRE(!mutex.try_lock_until(steady_clock::time_point::min()));
    });
    std::thread patient([&] { REQUIRE(std::unique_lock(mutex, hours::max())); });
    std::thread eternal([&] { REQUIRE(std::unique_lock(mutex, system_clock::time_point::max())); });
    elsewhere([&] { REQUIRE(!mutex.try_lock_for(milliseconds(5))); });
    mutex.unlock();
    patient.join();
    eternal.join();
    REQUIRE(std::unique_lock(mutex, seconds(-1)));
}

TEST(shared_locks_share, "shared", "quick")
{
    lockguard::shared_mutex mutex(tested->name);
    {
        std::shared_lock reading(mutex);
        elsewhere([&] {
            REQUIRE(std::shared_lock(mutex, std::try_to_lock));
            REQUIRE(std::shared_lock(mutex, system_clock::now()));
            REQUIRE(!mutex.try_lock());
            mutex.unlock_shared();
        });
        COMPARE(report_count(), ==, 1);
    }
    std::unique_lock writing(mutex);
    elsewhere([&] { REQUIRE(!std::shared_lock(mutex, milliseconds(1))); });
}

TEST(derived_types_have_their_defaults, "once", "quick")
{
    lockguard::shared_mutex shared;
    REQUIRE(std::strcmp(lg_algorithm_of(shared.native_handle())->name, "rw") == 0);
    lockguard::recursive_mutex recursive;
    std::lock_guard outer(recursive);
    COMPARE(error_of([&] { std::lock_guard inner(recursive); }), ==, 0);
    REQUIRE(recursive.is_held());
}

TEST(standard_condition_variable_works, "adaptive mcs", "")
{
    lockguard::mutex mutex(tested->name);
    std::condition_variable_any changed;
    bool ready = false;
    std::unique_lock waiting(mutex);
    std::thread setter([&] {
        std::lock_guard guard(mutex);
        ready = true;
        changed.notify_one();
    });
    changed.wait(waiting, [&] { return ready; });
    REQUIRE(mutex.is_held());
    setter.join();
}
