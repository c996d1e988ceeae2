/* Holders that are not threads. */
#include "locks.h"

TEST(hold_belongs_to_the_context_and_to_no_thread, "all", "quick")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *context = context_new(lock), *other = context_new(lock);
    REFUSED(lg_context_release(context), FREE_LOCK);
    OK(lg_context_acquire(context));
    REQUIRE(!lg_is_held(lock));
    REFUSED(lg_release(lock), OTHER_HOLDER);
    REFUSED(lg_context_release(other), OTHER_HOLDER);
    REQUIRE(last_report().context == other && last_report().lock == lock);
    EXPECT(lg_try_acquire(lock), EBUSY);
    EXPECT(lg_context_try_acquire(other), EBUSY);
    struct timespec soon = from_now(CLOCK_MONOTONIC, 1);
    EXPECT(lg_context_acquire_until(other, CLOCK_MONOTONIC, &soon), ETIMEDOUT);
    OK(ELSEWHERE(lg_context_release, context));
    REFUSED(lg_context_release(context), FREE_LOCK);

    OK(lg_acquire(lock));
    REFUSED(lg_context_release(context), OTHER_HOLDER);
    OK(lg_release(lock));
    OK(lg_context_free(context));
    OK(lg_context_free(other));
    lock_end(lock);
}

TEST(holding_context_outlives_a_free_and_its_thread, "all", "quick")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *context = context_new(lock);
    OK(ELSEWHERE(lg_context_acquire, context));
    EXPECT(lg_context_free(context), EBUSY);
    EXPECT(lg_destroy(lock), EBUSY);
    EXPECT(lg_context_acquire(context), EDEADLK);
    EXPECT(lg_context_acquire_until(context, CLOCK_REALTIME, &far_ahead), EDEADLK);
    EXPECT(lg_context_try_acquire(context), EBUSY);
    struct actor *waiter = BLOCKED(visit, lock);
    OK(lg_context_release(context));
    OK(finish(waiter));
    OK(lg_context_free(context));
    lock_end(lock);
}

TEST(thread_waits_behind_a_context_that_it_drove, "all", "")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *first = context_new(lock), *second = context_new(lock);
    struct actor *worker = actor_new();
    OK(BY(worker, lg_context_acquire, first));
    BLOCK(worker, lg_context_acquire, second);
    REFUSED(lg_context_release(second), OTHER_HOLDER); /* waiting is not holding */
    OK(lg_context_release(first));
    OK(finish(worker));
    BLOCK(worker, visit, lock);
    OK(lg_context_release(second));
    OK(finish(worker));
    OK(lg_context_free(first));
    OK(lg_context_free(second));
    lock_end(lock);
}

TEST(context_recurses_from_any_thread, "all", "")
{
    lg_lock_t *lock = lock_new(LG_RECURSIVE);
    lg_context_t *context = context_new(lock);
    OK(lg_context_acquire_until(context, CLOCK_MONOTONIC, &long_ago));
    OK(ELSEWHERE(lg_context_try_acquire, context));
    EXPECT(lg_try_acquire(lock), EBUSY);
    OK(lg_context_release(context));
    EXPECT(lg_context_free(context), EBUSY);
    OK(lg_context_release(context));
    OK(lg_context_free(context));
    lock_end(lock);
}

TEST(plain_release_ends_a_hold_of_either_mode, "shared", "quick")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *context = context_new(lock);
    OK(lg_context_acquire_shared(context));
    EXPECT(lg_context_acquire(context), EDEADLK);
    REFUSED(lg_release_shared(lock), OTHER_HOLDER);
    OK(lg_context_release(context));
    REFUSED(lg_context_release_shared(context), FREE_LOCK);

    OK(lg_context_acquire(context));
    EXPECT(lg_context_acquire_shared(context), EDEADLK);
    REFUSED(lg_context_release_shared(context), WRONG_MODE);
    OK(lg_context_release(context));
    OK(lg_context_free(context));
    lock_end(lock);
}

TEST(one_thread_drives_many_reading_contexts, "shared", "")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *readers[300];
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(lg_context_try_acquire_shared(readers[i] = context_new(lock)));
    struct actor *writer = BLOCKED(visit, lock);
    OK(lg_context_acquire_shared_until(readers[0], CLOCK_MONOTONIC, &far_ahead));
    OK(lg_context_release_shared(readers[0]));
    for (size_t i = 0; i < LENGTH(readers); i++) {
        if (i % 100 == 99)
            STILL_BLOCKED(writer);
        OK(lg_context_release_shared(readers[i]));
        OK(lg_context_free(readers[i]));
    }
    OK(finish(writer));
    lock_end(lock);
}
