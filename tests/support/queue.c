#include "queue.h"

static int take_turn(void *argument)
{
    struct queued *me = argument;
    OK(lg_acquire(me->queue->lock));
    me->turn = me->queue->admitted++;
    return lg_release(me->queue->lock);
}

struct queued *queue_join(struct queue *queue, struct actor *actor)
{
    REQUIRE(queue->length < LONGEST_QUEUE);
    struct queued *waiter = &queue->waiters[queue->length++];
    *waiter = (struct queued){.queue = queue, .actor = actor};
    BLOCK(actor, take_turn, waiter);
    return waiter;
}

void queue_drain(struct queue *queue)
{
    COMPARE(queue->admitted, ==, 0);
    OK(lg_release(queue->lock));
    for (unsigned i = 0; i < queue->length; i++) {
        COMPARE(finish(queue->waiters[i].actor), ==, 0);
        actor_end(queue->waiters[i].actor);
    }
}

void expect_arrival_order(lg_lock_t *lock, unsigned count)
{
    struct queue queue = {.lock = lock};
    for (unsigned i = 0; i < count; i++)
        queue_join(&queue, actor_new());
    queue_drain(&queue);
    for (unsigned i = 0; i < count; i++)
        COMPARE(queue.waiters[i].turn, ==, i);
}
