/* From writing to reading and back. */
#include "locks.h"

static void with_each_kind(void (*check)(lg_lock_t *lock))
{
    for (unsigned kind = 0; kind < 8; kind++) {
        lg_lock_t *lock = lock_new(kind % 4);
        for (int i = 0; kind / 4 && i < 200; i++)
            OK(read_visit(lock)); /* so that it favours readers */
        check(lock);
        actors_end();
        lock_end(lock);
    }
}

static void downgrade_with_waiters(lg_lock_t *lock)
{
    OK(lg_acquire(lock));
    struct actor *writer = BLOCKED(visit, lock);
    OK(lg_downgrade(lock));
    STILL_BLOCKED(writer);
    REFUSED(lg_release(lock), WRONG_MODE);
    OK(lg_release_shared(lock));
    OK(finish(writer));

    OK(lg_acquire(lock));
    struct actor *reader = BLOCKED(read_visit, lock);
    OK(lg_downgrade(lock));
    OK(finish(reader));
    REQUIRE(lg_is_held(lock));
    OK(lg_release_shared(lock));
}

TEST(downgrade_lets_in_readers_and_no_writer, "rw", "")
{
    with_each_kind(downgrade_with_waiters);
}

/* By then one of them has claimed the lock, and is no longer first in the kernel's queue. */
TEST(downgrade_lets_in_readers_that_have_waited_long, "rw", "")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *readers[3];
    OK(lg_acquire(lock));
    for (size_t i = 0; i < LENGTH(readers); i++)
        readers[i] = BLOCKED(read_visit, lock);
    struct timespec later = from_now(CLOCK_MONOTONIC, 30);
    UNTIL(has_passed(CLOCK_MONOTONIC, later));
    OK(lg_downgrade(lock));
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(finish(readers[i]));
    OK(lg_release_shared(lock));
    lock_end(lock);
}

static void upgrade_in_company(lg_lock_t *lock)
{
    struct actor *other = actor_new();
    OK(lg_acquire_shared(lock));
    OK(BY(other, lg_acquire_shared, lock));
    EXPECT(lg_try_upgrade(lock), EBUSY);
    OK(BY(other, lg_release_shared, lock));
    struct actor *writer = BLOCKED(visit, lock);
    OK(lg_try_upgrade(lock));
    EXPECT(BY(other, lg_try_acquire_shared, lock), EBUSY);
    REFUSED(lg_release_shared(lock), WRONG_MODE);
    STILL_BLOCKED(writer);
    OK(lg_release(lock));
    OK(finish(writer));
}

TEST(only_the_sole_reader_upgrades, "rw", "")
{
    with_each_kind(upgrade_in_company);
}

static void convert_without_the_hold(lg_lock_t *lock)
{
    REFUSED(lg_downgrade(lock), FREE_LOCK);
    REFUSED(lg_try_upgrade(lock), FREE_LOCK);
    OK(lg_acquire(lock));
    REFUSED(lg_try_upgrade(lock), WRONG_MODE);
    OK(lg_downgrade(lock));
    REFUSED(lg_downgrade(lock), WRONG_MODE);
    OK(lg_release_shared(lock));
}

TEST(conversion_needs_the_hold, "rw", "")
{
    with_each_kind(convert_without_the_hold);
    lg_lock_t *lock = lock_new(0), unused = LG_RWLOCK_INITIALIZER;
    OK(lg_acquire(lock));
    REFUSED(ELSEWHERE(lg_downgrade, lock), OTHER_HOLDER);
    OK(lg_release(lock));
    lock_end(lock);
    REFUSED(lg_try_upgrade(&unused), FREE_LOCK);
    EXPECT(lg_downgrade(NULL), EINVAL);
}

/* The outer level's owner counts on its mode. */
TEST(hold_of_several_levels_keeps_its_mode, "rw", "")
{
    lg_lock_t *lock = lock_new(LG_RECURSIVE);
    OK(lg_acquire(lock));
    OK(lg_acquire(lock));
    EXPECT(lg_downgrade(lock), EBUSY);
    OK(lg_release(lock));
    OK(lg_downgrade(lock));
    OK(lg_acquire_shared(lock));
    EXPECT(lg_try_upgrade(lock), EBUSY);
    OK(lg_release_shared(lock));
    OK(lg_release_shared(lock));
    lock_end(lock);
}

TEST(other_algorithms_do_not_convert, "adaptive mcs c-rw-wp", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_acquire(lock));
    EXPECT(lg_downgrade(lock), ENOTSUP);
    EXPECT(lg_try_upgrade(lock), ENOTSUP);
    OK(lg_release(lock));
    lock_end(lock);
}

static struct {
    lg_lock_t *lock;
    volatile unsigned value;
} shared;

static int convert_back_and_forth(void *unused)
{
    (void)unused;
    for (unsigned round = rounds(20000); round > 0; round--) {
        OK(lg_acquire_shared(shared.lock));
        unsigned seen = shared.value;
        if (random_below(64) == 0 && lg_try_upgrade(shared.lock) == 0) {
            COMPARE(shared.value++, ==, seen++);
            OK(lg_downgrade(shared.lock));
        }
        COMPARE(shared.value, ==, seen);
        OK(lg_release_shared(shared.lock));
        if (random_below(256) == 0) {
            OK(lg_acquire(shared.lock));
            shared.value++;
            OK(lg_release(shared.lock));
        }
    }
    return 0;
}

TEST(no_writer_slips_into_a_conversion, "rw", "heavy")
{
    shared.lock = lock_new(0);
    together(4, convert_back_and_forth, NULL);
    COMPARE(shared.value, >, 0);
    lock_end(shared.lock);
}
