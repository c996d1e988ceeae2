/* hbo and hclh favour a node by how they wait, which shows only from within the wait. */
#include "locks/clh-queue.h"
#include "machine.h"
#include "queue.h"

void __real_lgi_wait_step(struct wait *wait, struct backoff backoff);
void __wrap_lgi_wait_step(struct wait *wait, struct backoff backoff);
bool __real_lgi_clh_is_free(clh_tail_t *tail);
bool __wrap_lgi_clh_is_free(clh_tail_t *tail);

static _Thread_local struct backoff last_backoff;
static _Thread_local word_t *combines_while;

void __wrap_lgi_wait_step(struct wait *wait, struct backoff backoff)
{
    last_backoff = backoff;
    __real_lgi_wait_step(wait, backoff);
}

/* A master asks this during its combining delay, which can thus be stretched at will. */
bool __wrap_lgi_clh_is_free(clh_tail_t *tail)
{
    while (combines_while && *combines_while)
        lgi_os_sleep(combines_while, true, NULL);
    return __real_lgi_clh_is_free(tail);
}

static int tell_backoff(void *backoff)
{
    *(struct backoff *)backoff = last_backoff;
    return 0;
}

static struct backoff back_off_of_waiter_on(int cpu, lg_lock_t *lock)
{
    struct actor *waiter = actor_on_cpu(cpu);
    OK(lg_acquire(lock));
    BLOCK(waiter, visit, lock);
    OK(lg_release(lock));
    OK(finish(waiter));
    struct backoff backoff = {0, 0};
    OK(BY(waiter, tell_backoff, &backoff));
    return backoff;
}

TEST(remote_waiters_back_off_longer, "hbo", "fork machine")
{
    use_machine(2, 1);
    lg_lock_t *lock = lock_new(0);
    for (int home = 0; home < 2; home++) {
        move_to_cpu(home);
        struct backoff local = back_off_of_waiter_on(home, lock);
        struct backoff remote = back_off_of_waiter_on(1 - home, lock);
        COMPARE(local.longest, >, local.shortest);
        COMPARE(remote.shortest, >, local.longest);
        COMPARE(remote.longest, >=, 8 * local.longest);
    }
    lock_end(lock);
}

static int stretch_combining(void *flag)
{
    combines_while = flag;
    return 0;
}

TEST(neighbours_are_spliced_in_together, "hclh", "fork machine")
{
    use_machine(2, 1);
    struct queue queue = {.lock = lock_new(0)};
    word_t delay = true;
    OK(lg_acquire(queue.lock));

    struct actor *first = actor_on_cpu(0);
    OK(BY(first, stretch_combining, &delay));
    struct queued *master = queue_join(&queue, first);
    struct queued *remote = queue_join(&queue, actor_on_cpu(1));
    struct queued *neighbour = queue_join(&queue, actor_on_cpu(0));
    delay = false;
    lgi_os_wake(&delay);
    queue_drain(&queue);
    /* One queue for all would have put the remote thread between the two. */
    REQUIRE(remote->turn == 0 && master->turn == 1 && neighbour->turn == 2);
    lock_end(queue.lock);
}
