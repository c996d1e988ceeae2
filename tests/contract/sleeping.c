/* A waiter is not woken before it can go on. These cases count context switches. */
#include "locks.h"

#include <sys/resource.h>

static long sleeps_so_far(void)
{
    struct rusage usage;
    COMPARE(getrusage(RUSAGE_THREAD, &usage), ==, 0);
    return usage.ru_nvcsw;
}

/* Returns how often it slept. */
static int wait_in_vain(lg_lock_t *lock)
{
    struct timespec deadline = from_now(CLOCK_MONOTONIC, 50);
    long before = sleeps_so_far();
    bool reads = has_read_side() && random_below(2);
    EXPECT((reads ? lg_acquire_shared_until : lg_acquire_until)(lock, CLOCK_MONOTONIC, &deadline),
           ETIMEDOUT);
    return (int)(sleeps_so_far() - before);
}

TEST(timed_waiters_sleep_until_their_deadline, "all", "native")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *waiters[8];
    unsigned count = users(LENGTH(waiters) + 1) - 1, sleeps = 0;
    OK(lg_acquire(lock));
    for (unsigned i = 0; i < count; i++)
        START(waiters[i] = actor_new(), wait_in_vain, lock);
    for (unsigned i = 0; i < count; i++)
        sleeps += (unsigned)finish(waiters[i]);
    /* A few are for becoming the first in line, a second look, and the library's own tables. */
    COMPARE(sleeps, <=, 10 * count);
    OK(lg_release(lock));
    lock_end(lock);
}

static int count_sleeps_of_read(lg_lock_t *lock)
{
    long before = sleeps_so_far();
    OK(read_visit(lock));
    return (int)(sleeps_so_far() - before);
}

TEST(readers_sleep_through_a_queue_of_writers, "c-rw-wp", "native")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *reader = actor_new(), *writers[20];
    OK(lg_acquire(lock));
    for (size_t i = 0; i < LENGTH(writers); i++)
        writers[i] = BLOCKED(lg_acquire, lock);
    BLOCK(reader, count_sleeps_of_read, lock);
    OK(lg_release(lock));
    for (size_t left = LENGTH(writers), i = 0; left > 0; i = (i + 1) % LENGTH(writers), breathe()) {
        if (!writers[i] || !actor_is_done(writers[i]))
            continue;
        OK(finish(writers[i]));
        STILL_BLOCKED(reader);
        OK(BY(writers[i], lg_release, lock));
        writers[i] = NULL;
        left--;
    }
    COMPARE(finish(reader), <=, 5); /* one, and a few for second looks and the table */
    lock_end(lock);
}
