/* LG_RECURSIVE, and the limit on the holds of one holder. */
#include "locks.h"

TEST(every_form_counts_and_every_count_needs_a_release, "all", "quick")
{
    static lock_call *const forms[] = {lg_acquire, lg_try_acquire, acquire_briefly, lg_acquire};
    lg_lock_t *lock = lock_new(LG_RECURSIVE);
    for (size_t i = 0; i < LENGTH(forms); i++)
        OK(forms[i](lock));
    struct actor *waiter = BLOCKED(visit, lock);
    for (size_t i = 0; i < LENGTH(forms); i++) {
        REFUSED(ELSEWHERE(lg_release, lock), OTHER_HOLDER);
        STILL_BLOCKED(waiter);
        REQUIRE(lg_is_held(lock));
        OK(lg_release(lock));
    }
    OK(finish(waiter));
    REFUSED(lg_release(lock), FREE_LOCK);
    lock_end(lock);
}

TEST(counts_of_several_locks_stay_apart, "all", "")
{
    lg_lock_t *twice = lock_new(LG_RECURSIVE), *once = lock_new(LG_RECURSIVE);
    OK(lg_acquire(twice));
    OK(lg_acquire(once));
    OK(lg_acquire(twice));
    OK(lg_release(once));
    REFUSED(lg_release(once), FREE_LOCK);
    OK(lg_release(twice));
    OK(lg_release(twice));
    lock_end(once);
    lock_end(twice);
}

static void climb_to_the_limit(unsigned flags, lock_call *acquire, lock_call *try,
                               lock_call *release)
{
    lg_lock_t *lock = lock_new(flags);
    for (long i = 0; i < LG_RECURSION_MAX; i++)
        COMPARE(acquire(lock), ==, 0);
    EXPECT(acquire(lock), EAGAIN);
    EXPECT(try(lock), EAGAIN);
    for (long i = 0; i < LG_RECURSION_MAX; i++)
        COMPARE(release(lock), ==, 0);
    REFUSED(release(lock), FREE_LOCK);
    lock_end(lock);
}

TEST(write_holds_stop_at_the_limit, "adaptive mcs rw", "heavy")
{
    climb_to_the_limit(LG_RECURSIVE, lg_acquire, lg_try_acquire, lg_release);
    climb_to_the_limit(LG_RECURSIVE | LG_HANDOFF, lg_acquire, lg_try_acquire, lg_release);
}

TEST(read_holds_stop_at_the_limit, "shared", "heavy")
{
    climb_to_the_limit(0, lg_acquire_shared, lg_try_acquire_shared, lg_release_shared);
}
