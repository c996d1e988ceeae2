/* A thread that is known to be waiting in a step. */
#ifndef TESTS_RUN_WAITER_H
#define TESTS_RUN_WAITER_H

#include "scenario.h"

#include <stdatomic.h>
#include <stdint.h>

struct waiter {
    lock_step *acquire, *release; /* release may be NULL, and follows only an acquire that gave 0 */
    void *lock;
    bool spins;
    /* The rest starts as zero. */
    pthread_t thread;
    _Atomic pid_t tid;
    atomic_bool has_returned;
    int result;
    int64_t nanoseconds; /* that the acquire took */
};

/* Returns when the thread sleeps in the acquire, or has long spun there. */
void waiter_start(struct waiter *waiter);

/* Gives the result of the acquire. */
int waiter_join(struct waiter *waiter);

int64_t nanoseconds_of(clockid_t clock);

#endif
