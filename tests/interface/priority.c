/* Priority inheritance, read from the kernel. The real-time threads here only ever sleep. */
#include "shared.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The real-time priority that the thread runs at, or 0. */
static long effective_priority(pid_t tid)
{
    char line[512];
    snprintf(line, sizeof line, "/proc/%d/task/%d/stat", (int)tid, (int)tid);
    FILE *file = fopen(line, "r");
    REQUIRE(file && fgets(line, sizeof line, file));
    fclose(file);
    const char *field = strrchr(line, ')');
    for (int number = 2; field && number < 18; number++)
        field = strchr(field + 1, ' ');
    REQUIRE(field);
    long priority = strtol(field, NULL, 10);
    return priority < 0 ? -priority - 1 : 0;
}

static struct actor *urgent_waiter(lg_lock_t *lock, int priority)
{
    struct actor *actor = actor_new();
    struct sched_param parameters = {.sched_priority = priority};
    if (pthread_setschedparam(actor_thread(actor), SCHED_FIFO, &parameters) != 0)
        skip("it may not use real-time priorities");
    START(actor, lg_acquire, lock);
    await_sleep_on(actor_tid(actor), lock);
    return actor;
}

static void pass_through(struct actor *waiter, lg_lock_t *lock)
{
    OK(finish(waiter));
    OK(BY(waiter, lg_release, lock));
}

TEST(holder_runs_at_the_priority_of_its_most_urgent_waiter, "once", "fork native")
{
    FOR_EACH_KIND (flags, LG_PRIORITY_INHERIT) {
        lg_lock_t *lock = shared_lock(flags);
        OK(lg_acquire(lock));
        struct actor *low = urgent_waiter(lock, 3);
        COMPARE(effective_priority(own_tid()), ==, 3);
        struct actor *high = urgent_waiter(lock, 7);
        COMPARE(effective_priority(own_tid()), ==, 7);
        OK(lg_release(lock));
        COMPARE(effective_priority(own_tid()), ==, 0);
        pass_through(high, lock);
        pass_through(low, lock);
    }
}

TEST(priority_passes_along_a_chain_into_another_process, "once", "fork native")
{
    lg_lock_t *outer = shared_lock(LG_PRIORITY_INHERIT);
    lg_lock_t *inner = shared_lock(LG_PRIORITY_INHERIT | LG_PROCESS_SHARED);
    struct peer *last = peer_new();
    struct actor *middle = actor_new();
    OK(BY_PEER(last, lg_acquire, inner));
    OK(BY(middle, lg_acquire, outer));
    START(middle, visit, inner);
    await_sleep_on(actor_tid(middle), inner);
    struct actor *first = urgent_waiter(outer, 5);
    COMPARE(effective_priority(peer_pid(last)), ==, 5);
    OK(BY_PEER(last, lg_release, inner));
    pass_through(middle, outer);
    pass_through(first, outer);
    peer_end(last);
}

TEST(holder_keeps_its_priority_without_the_flag, "once", "fork native")
{
    lg_lock_t *lock = shared_lock(ROBUST_SHARED);
    OK(lg_acquire(lock));
    struct actor *waiter = urgent_waiter(lock, 3);
    COMPARE(effective_priority(own_tid()), ==, 0);
    OK(lg_release(lock));
    pass_through(waiter, lock);
}

/* The kernel refuses to queue the thread that closes the circle. */
TEST(deadline_ends_a_deadlock, "once", "native")
{
    lg_lock_t *first = shared_lock(LG_PRIORITY_INHERIT), *second = shared_lock(LG_PRIORITY_INHERIT);
    struct actor *other = actor_new();
    OK(lg_acquire(first));
    OK(BY(other, lg_acquire, second));
    START(other, visit, first);
    await_sleep_on(actor_tid(other), first);
    EXPECT(acquire_briefly(second), ETIMEDOUT);
    OK(lg_release(first));
    pass_through(other, second);
    OK(try_visit(second));
}
