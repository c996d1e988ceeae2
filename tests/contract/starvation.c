/*
 * Bounds on being overtaken. A rival moves only when its victim is asleep again, so each count is
 * of chances that the victim really had, however loaded the machine is.
 */
#include "locks.h"

static void let_settle(const struct actor *actor)
{
    UNTIL(actor_is_done(actor) || actor_sleeps(actor));
}

TEST(running_thread_overtakes_sleepers_only_for_a_while, "adaptive rw", "")
{
    lg_lock_t *lock = lock_new(0);
    for (int round = 0; round < 10; round++) {
        struct actor *sleepers[4];
        OK(lg_acquire(lock));
        for (size_t i = 0; i < LENGTH(sleepers); i++)
            sleepers[i] = BLOCKED(visit, lock);
        for (unsigned overtakes = 0;; overtakes++) {
            COMPARE(overtakes, <, 20);
            struct timespec turn_ends = from_now(CLOCK_MONOTONIC, 1);
            UNTIL(has_passed(CLOCK_MONOTONIC, turn_ends));
            for (size_t i = 0; i < LENGTH(sleepers); i++)
                let_settle(sleepers[i]);
            if (actor_is_done(sleepers[LENGTH(sleepers) - 1]))
                break;
            OK(lg_release(lock));
            OK(lg_acquire(lock));
        }
        OK(lg_release(lock));
        for (size_t i = 0; i < LENGTH(sleepers); i++)
            OK(finish(sleepers[i]));
        actors_end();
    }
    lock_end(lock);
}

#define MOST_OVERTAKES 1000

struct relay {
    lg_lock_t *lock;
    struct actor *runners[2], *victim;
    atomic_uint turns;
    atomic_bool victim_waits, stop;
};

/* Releases only once the other runner waits, so that the lock is never idle by itself. */
static int run_relay(void *argument)
{
    struct relay *relay = argument;
    struct actor *other = relay->runners[actor_tid(relay->runners[0]) == own_tid()];
    while (!relay->stop) {
        OK(lg_acquire(relay->lock));
        breathe();
        UNTIL(relay->stop || actor_sleeps(other));
        if (relay->victim_waits) {
            let_settle(relay->victim);
            COMPARE(relay->turns++, <, MOST_OVERTAKES);
        }
        OK(lg_release(relay->lock));
    }
    return 0;
}

static void get_past_writers(lock_call *acquire, lock_call *release)
{
    struct relay relay = {
        .lock = lock_new(0), .runners = {actor_new(), actor_new()}, .victim = actor_new()};
    OK(lg_acquire(relay.lock));
    BLOCK(relay.runners[0], run_relay, &relay);
    BLOCK(relay.runners[1], run_relay, &relay);
    BLOCK(relay.victim, acquire, relay.lock);
    atomic_exchange(&relay.victim_waits, true);
    OK(lg_release(relay.lock));
    OK(finish(relay.victim));
    atomic_exchange(&relay.stop, true);
    OK(BY(relay.victim, release, relay.lock));
    OK(finish(relay.runners[0]));
    OK(finish(relay.runners[1]));
    lock_end(relay.lock);
}

TEST(timed_acquire_gets_a_lock_whose_queue_is_never_empty, "roomy", "")
{
    get_past_writers(acquire_patiently, lg_release);
}

TEST(reader_gets_past_a_stream_of_writers, "shared", "")
{
    get_past_writers(lg_acquire_shared, lg_release_shared);
    get_past_writers(read_patiently, lg_release_shared);
}

static void get_past_readers(lock_call *acquire, lock_call *read)
{
    lg_lock_t *lock = lock_new(0);
    struct actor *inside = actor_new(), *arriving = actor_new();
    for (int i = 0; i < 1000; i++)
        OK(read_visit(lock));
    OK(BY(inside, lg_acquire_shared, lock));
    struct actor *writer = BLOCKED(acquire, lock);
    for (unsigned overtakes = 0;; overtakes++) {
        COMPARE(overtakes, <, MOST_OVERTAKES);
        START(arriving, read, lock);
        let_settle(arriving);
        OK(BY(inside, lg_release_shared, lock));
        UNTIL(actor_is_done(writer) || actor_is_done(arriving));
        if (actor_is_done(writer))
            break;
        OK(finish(arriving));
        STILL_BLOCKED(writer);
        struct actor *gone = inside;
        inside = arriving;
        arriving = gone;
    }
    OK(finish(writer));
    OK(BY(writer, lg_release, lock));
    OK(finish(arriving));
    OK(BY(arriving, lg_release_shared, lock));
    lock_end(lock);
}

TEST(writer_gets_past_a_stream_of_readers, "shared", "")
{
    get_past_readers(lg_acquire, lg_acquire_shared);
    get_past_readers(acquire_patiently, lg_acquire_shared);
}

TEST(writer_gets_past_a_stream_of_timed_readers, "shared", "")
{
    get_past_readers(lg_acquire, read_patiently);
    get_past_readers(acquire_patiently, read_patiently);
}
