/* Every kind of lock behind one interface, so that a scenario runs for each. */
#ifndef TESTS_RUN_KINDS_H
#define TESTS_RUN_KINDS_H

#include "scenario.h"

#include <stddef.h>

struct kind {
    const char *name;
    void (*init)(void *lock, int pshared);
    lock_step *acquire, *release;
    /* These want the lock for themselves alone, whatever `acquire` does. Only `timed` may be NULL.
     */
    lock_step *exclude, *try, *timed;
};

union any_lock {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_spinlock_t spin;
};

/* The kind that the scenario's argument names. */
const struct kind *chosen_kind(void);

/* A free, private lock of that kind. */
void *new_lock(void);

/* Starts a step in a thread, and returns once that sleeps, or has spun for a while. */
pthread_t start_waiter(lock_step *step, void *lock);
void finish_waiter(pthread_t thread);

#endif
