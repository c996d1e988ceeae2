/* Acquires that do not wait, or not for ever. */
#include "locks.h"

#include <limits.h>

static const clockid_t clocks[] = {CLOCK_MONOTONIC, CLOCK_REALTIME};
static const struct timespec before_the_epoch = {-5, 0}, end_of_time = {LONG_MAX, 999999999};

TEST(free_lock_is_taken_after_the_deadline, "all", "quick")
{
    lg_lock_t *lock = lock_new(0);
    for (size_t i = 0; i < LENGTH(clocks); i++) {
        OK(lg_acquire_until(lock, clocks[i], &long_ago));
        OK(lg_release(lock));
        OK(lg_acquire_until(lock, clocks[i], &before_the_epoch));
        OK(lg_release(lock));
        if (has_read_side()) {
            OK(lg_acquire_shared_until(lock, clocks[i], &long_ago));
            OK(lg_release_shared(lock));
        }
    }
    lock_end(lock);
}

static void expect_time_outs(lg_lock_t *lock,
                             int (*acquire)(lg_lock_t *, clockid_t, const struct timespec *))
{
    for (size_t i = 0; i < LENGTH(clocks); i++) {
        EXPECT(acquire(lock, clocks[i], &long_ago), ETIMEDOUT);
        EXPECT(acquire(lock, clocks[i], &before_the_epoch), ETIMEDOUT);
        struct timespec deadline = from_now(clocks[i], 3);
        EXPECT(acquire(lock, clocks[i], &deadline), ETIMEDOUT);
        REQUIRE(has_passed(clocks[i], deadline) && !lg_is_held(lock));
    }
}

TEST(time_out_comes_no_sooner_than_the_deadline, "all", "quick")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *holder = actor_new();
    OK(BY(holder, lg_acquire, lock));
    expect_time_outs(lock, lg_acquire_until);
    if (has_read_side())
        expect_time_outs(lock, lg_acquire_shared_until);
    OK(BY(holder, lg_release, lock));
    lock_end(lock);
}

static int acquire_by_the_end_of_time(lg_lock_t *lock)
{
    return lg_acquire_until(lock, CLOCK_REALTIME, &end_of_time);
}

TEST(release_ends_a_timed_wait, "all", "")
{
    static lock_call *const forms[] = {acquire_patiently, acquire_by_the_end_of_time};
    lg_lock_t *lock = lock_new(0);
    struct actor *waiter = actor_new();
    for (size_t i = 0; i < LENGTH(forms); i++) {
        OK(lg_acquire(lock));
        BLOCK(waiter, forms[i], lock);
        OK(lg_release(lock));
        OK(finish(waiter));
        EXPECT(lg_try_acquire(lock), EBUSY);
        OK(BY(waiter, lg_release, lock));
    }
    lock_end(lock);
}

TEST(those_who_give_up_strand_nobody, "roomy", "")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *quitter = actor_new(), *waiters[3];
    OK(lg_acquire(lock));
    for (size_t i = 0; i < LENGTH(waiters); i++) {
        EXPECT(BY(quitter, lg_try_acquire, lock), EBUSY);
        START(quitter, acquire_briefly, lock);
        waiters[i] = BLOCKED(visit, lock);
        EXPECT(finish(quitter), ETIMEDOUT);
    }
    OK(lg_release(lock));
    for (size_t i = 0; i < LENGTH(waiters); i++)
        OK(finish(waiters[i]));
    lock_end(lock);
}

TEST(hold_outlasts_many_time_outs, "adaptive ticket rw", "")
{
    lg_lock_t *lock = lock_new(LG_RECURSIVE);
    struct actor *quitter = actor_new();
    OK(lg_acquire(lock));
    for (int i = 0; i < 80; i++) {
        EXPECT(BY(quitter, acquire_briefly, lock), ETIMEDOUT);
        OK(visit(lock));
    }
    OK(lg_release(lock));
    lock_end(lock);
}

static int give_up_later(lg_lock_t *lock)
{
    struct timespec deadline = from_now(CLOCK_MONOTONIC, 50);
    return lg_acquire_until(lock, CLOCK_MONOTONIC, &deadline);
}

static void admit_in_order(lock_call *const *forms, unsigned count, bool first_gives_up)
{
    lg_lock_t *lock = lock_new(0);
    struct actor *quitter = actor_new(), *waiters[8];
    OK(lg_acquire(lock));
    if (first_gives_up) {
        START(quitter, give_up_later, lock);
        UNTIL(actor_is_done(quitter) || actor_sleeps(quitter));
    }
    for (unsigned i = 0; i < count; i++)
        waiters[i] = BLOCKED(forms[i], lock);
    if (first_gives_up)
        EXPECT(finish(quitter), ETIMEDOUT);
    OK(lg_release(lock));
    for (unsigned i = 0; i < count; i++) {
        for (; !actor_is_done(waiters[i]); breathe())
            for (unsigned later = i + 1; later < count; later++)
                REQUIRE(!actor_is_done(waiters[later]));
        OK(finish(waiters[i]));
        OK(BY(waiters[i], lg_release, lock));
    }
    lock_end(lock);
    actors_end();
}

TEST(fifo_admits_timed_and_blocking_waiters_in_arrival_order, "fifo", "")
{
    static lock_call *const forms[] = {lg_acquire,        acquire_patiently, lg_acquire,
                                       lg_acquire,        lg_acquire,        acquire_patiently,
                                       acquire_patiently, lg_acquire};
    admit_in_order(forms, users(LENGTH(forms) + 1) - 1, false);
    admit_in_order(forms, users(LENGTH(forms) + 2) - 2, true);
}

TEST(timed_readers_enter_together, "shared", "")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *readers[6];
    OK(lg_acquire(lock));
    for (size_t i = 0; i < LENGTH(readers); i++)
        readers[i] = BLOCKED(i % 3 == 2 ? lg_acquire_shared : read_patiently, lock);
    OK(lg_release(lock));
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(finish(readers[i]));
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(BY(readers[i], lg_release_shared, lock));
    lock_end(lock);
}

TEST(writer_that_gives_up_lets_in_the_readers_behind_it, "shared", "")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *writer = actor_new();
    OK(lg_acquire_shared(lock));
    for (START(writer, acquire_briefly, lock); !actor_is_done(writer);) {
        OK(ELSEWHERE(read_visit, lock));
        breathe();
    }
    EXPECT(finish(writer), ETIMEDOUT);
    OK(ELSEWHERE(try_read_visit, lock));
    OK(lg_release_shared(lock));
    lock_end(lock);
}

TEST(thread_too_many_is_not_kept_behind_a_timed_waiter, "peterson", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_acquire(lock));
    struct actor *waiter = BLOCKED(acquire_patiently, lock);
    EXPECT(ELSEWHERE(lg_acquire, lock), EAGAIN);
    EXPECT(ELSEWHERE(lg_try_acquire, lock), EAGAIN);
    EXPECT(ELSEWHERE(acquire_patiently, lock), EAGAIN);
    OK(lg_release(lock));
    OK(finish(waiter));
    OK(BY(waiter, lg_release, lock));
    lock_end(lock);
}
