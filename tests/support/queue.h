/* Waiters that queue for a held lock one by one, and the order in which they get in. */
#ifndef TESTS_QUEUE_H
#define TESTS_QUEUE_H

#include "locks.h"

#define LONGEST_QUEUE 128

struct queue {
    lg_lock_t *lock;
    unsigned length, admitted;
    struct queued {
        struct queue *queue;
        struct actor *actor;
        unsigned turn; /* after queue_drain: how many got in before it */
    } waiters[LONGEST_QUEUE];
};

/* Returns once the actor is asleep in the lock's queue. */
struct queued *queue_join(struct queue *queue, struct actor *actor);
/* Releases the caller's hold, and returns when all waiters have been in and have exited. */
void queue_drain(struct queue *queue);
/* Queues `count` new threads behind the caller's hold, and expects them in arrival order. */
void expect_arrival_order(lg_lock_t *lock, unsigned count);

#endif
