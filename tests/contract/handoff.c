/* One thread acquires and another releases, by LG_HANDOFF and by LOCKGUARD_CHECK=0. */
#include "locks.h"

#include <sched.h>
#include <stdlib.h>

#define BOTH_WAYS(name, algorithms, tags)                                                          \
    static void name(lg_lock_t *lock);                                                             \
    TEST(name##_by_flag, algorithms, tags)                                                         \
    {                                                                                              \
        on_new_lock(name, LG_HANDOFF);                                                             \
    }                                                                                              \
    TEST(name##_by_environment, algorithms, "fork " tags)                                          \
    {                                                                                              \
        setenv("LOCKGUARD_CHECK", "0", 1);                                                         \
        on_new_lock(name, 0);                                                                      \
    }                                                                                              \
    static void name(lg_lock_t *lock)

static void on_new_lock(void (*body)(lg_lock_t *), unsigned flags)
{
    lg_lock_t *lock = lock_new(flags);
    body(lock);
    actors_end();
    REFUSED(lg_release(lock), FREE_LOCK);
    lock_end(lock);
}

BOTH_WAYS(acquirer_has_exited, "all", "quick")
{
    for (int round = 0; round < 3; round++) {
        OK(ELSEWHERE(lg_acquire, lock));
        EXPECT(lg_try_acquire(lock), EBUSY);
        struct actor *waiter = BLOCKED(lg_acquire, lock);
        OK(ELSEWHERE(lg_release, lock));
        OK(finish(waiter));
        actor_end(waiter);
        OK(lg_release(lock));
    }
}

BOTH_WAYS(acquirer_comes_back_and_waits, "all", "quick")
{
    struct actor *producer = actor_new();
    OK(BY(producer, lg_acquire, lock));
    EXPECT(BY(producer, lg_try_acquire, lock), EBUSY);
    EXPECT(BY(producer, acquire_briefly, lock), ETIMEDOUT);
    for (int round = 0; round < 4; round++) {
        BLOCK(producer, round % 2 ? lg_acquire : acquire_patiently, lock);
        OK(lg_release(lock));
        OK(finish(producer));
    }
    REQUIRE(BY(producer, holds, lock));
    OK(lg_release(lock));
    REQUIRE(!BY(producer, holds, lock));
    REFUSED(BY(producer, lg_release, lock), FREE_LOCK);
}

BOTH_WAYS(read_holds_are_ended_by_others, "shared", "quick")
{
    struct actor *reader = actor_new();
    for (int i = 0; i < 100; i++)
        OK(read_visit(lock));
    OK(ELSEWHERE(lg_acquire_shared, lock));
    OK(BY(reader, lg_acquire_shared, lock));
    struct actor *writer = BLOCKED(visit, lock);
    OK(BY(reader, lg_acquire_shared, lock));
    for (int held = 3; held > 0; held--) {
        STILL_BLOCKED(writer);
        OK(ELSEWHERE(lg_release_shared, lock));
    }
    OK(finish(writer));
    REFUSED(BY(reader, lg_release_shared, lock), FREE_LOCK);
}

BOTH_WAYS(acquirer_comes_back_in_the_other_mode, "shared", "")
{
    struct actor *producer = actor_new();
    OK(BY(producer, lg_acquire_shared, lock));
    BLOCK(producer, lg_acquire, lock);
    OK(lg_release_shared(lock));
    OK(finish(producer));
    BLOCK(producer, lg_acquire_shared, lock);
    OK(lg_release(lock));
    OK(finish(producer));
    OK(lg_release_shared(lock));
}

struct race {
    lg_lock_t *lock;
    lg_context_t *context;
    lock_call *release;
    atomic_uint ready;
};

static int release_on_the_gun(void *argument)
{
    struct race *race = argument;
    race->ready++;
    for (int spins = 0; race->ready < 2; spins++)
        if (spins > 20000)
            breathe();
    return race->context ? lg_context_release(race->context) : race->release(race->lock);
}

static void expect_one_winner(struct actor *rival, struct race *race)
{
    START(rival, release_on_the_gun, race);
    int mine = release_on_the_gun(race), theirs = finish(rival);
    REQUIRE((mine == 0 && theirs == EPERM) || (mine == EPERM && theirs == 0));
}

BOTH_WAYS(one_of_two_racing_releases_wins, "all", "heavy")
{
    struct actor *rival = actor_new();
    for (unsigned round = rounds(60); round > 0; round--) {
        bool shared = has_read_side() && round % 2;
        OK(shared ? lg_try_acquire_shared(lock) : lg_try_acquire(lock));
        expect_one_winner(
            rival,
            &(struct race){.lock = lock, .release = shared ? lg_release_shared : lg_release});
    }
}

TEST(one_of_two_racing_releases_of_a_context_wins, "all", "heavy")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *context = context_new(lock);
    struct actor *rival = actor_new();
    for (unsigned round = rounds(60); round > 0; round--) {
        OK(lg_context_try_acquire(context));
        expect_one_winner(rival, &(struct race){.context = context});
    }
    OK(lg_context_free(context));
    lock_end(lock);
}

BOTH_WAYS(exclusion_holds_under_contention, "all", "heavy")
{
    work_out(lock, 4, rounds(200));
}

TEST(flag_affects_only_its_own_lock, "all", "")
{
    lg_lock_t *open = lock_new(LG_HANDOFF), *checked = lock_new(0);
    OK(lg_acquire(open));
    OK(lg_acquire(checked));
    REFUSED(ELSEWHERE(lg_release, checked), OTHER_HOLDER);
    OK(ELSEWHERE(lg_release, open));
    OK(lg_release(checked));
    lock_end(open);
    lock_end(checked);
}
