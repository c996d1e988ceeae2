/*
 * cc -c libevent-locks.c $(pkg-config --cflags lockguard libevent_core)
 *
 * Copyright 2026 The lockguard authors. SPDX-License-Identifier: MIT
 */
#include "libevent-locks.h"

#include <errno.h>
#include <lockguard.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/time.h>

static void *new_lock(unsigned type)
{
    lg_lock_t *lock = malloc(sizeof *lock);

    if (lock && lg_init(lock, NULL, type & EVTHREAD_LOCKTYPE_RECURSIVE ? LG_RECURSIVE : 0) != 0) {
        free(lock);
        return NULL;
    }
    return lock;
}

/* A lock that is still held is leaked, as its holder will touch it again. */
static void free_lock(void *lock, unsigned type)
{
    (void)type;
    if (lg_destroy(lock) == 0)
        free(lock);
}

static int acquire(unsigned mode, void *lock)
{
    if (mode & EVTHREAD_TRY)
        return lg_try_acquire(lock);
    /* libevent ignores the result here, so this is the acquire that aborts if it fails. */
    lg_guard_begin(lock);
    return 0;
}

/* lockguard itself refuses and reports a release by a thread that does not hold the lock. */
static int release(unsigned mode, void *lock)
{
    (void)mode;
    return lg_release(lock);
}

/*
 * A wait on a condition may end without a signal, but event_del waits only once for a running
 * callback. So signals are counted, under the lock that libevent holds for both calls.
 */
struct condition {
    lg_cond_t cond;
    unsigned long signals;
};

static void *new_condition(unsigned type)
{
    (void)type;
    return calloc(1, sizeof(struct condition));
}

static int signal_condition(void *argument, int broadcast)
{
    struct condition *condition = argument;

    condition->signals++;
    return (broadcast ? lg_cond_broadcast : lg_cond_signal)(&condition->cond) == 0 ? 0 : -1;
}

static struct timespec from_now(const struct timeval *length)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    time.tv_nsec += length->tv_usec % 1000000 * 1000;
    time.tv_sec += length->tv_sec + length->tv_usec / 1000000 + time.tv_nsec / 1000000000;
    time.tv_nsec %= 1000000000;
    return time;
}

/* Returns 0 after a signal, 1 after the timeout, and -1 for an error. */
static int wait_for_signal(void *argument, void *lock, const struct timeval *timeout)
{
    struct condition *condition = argument;
    struct timespec deadline = timeout ? from_now(timeout) : (struct timespec){0};
    unsigned long signals = condition->signals;
    int error = 0;

    while (!error && condition->signals == signals)
        error = timeout ? lg_cond_wait_until(&condition->cond, lock, CLOCK_MONOTONIC, &deadline)
                        : lg_cond_wait(&condition->cond, lock);
    return error == ETIMEDOUT ? 1 : error ? -1 : 0;
}

static unsigned long this_thread(void)
{
    return (unsigned long)pthread_self();
}

const struct evthread_lock_callbacks lockguard_lock_callbacks = {
    .lock_api_version = EVTHREAD_LOCK_API_VERSION,
    .supported_locktypes = EVTHREAD_LOCKTYPE_RECURSIVE,
    .alloc = new_lock,
    .free = free_lock,
    .lock = acquire,
    .unlock = release,
};

const struct evthread_condition_callbacks lockguard_condition_callbacks = {
    .condition_api_version = EVTHREAD_CONDITION_API_VERSION,
    .alloc_condition = new_condition,
    .free_condition = free,
    .signal_condition = signal_condition,
    .wait_condition = wait_for_signal,
};

int libevent_use_lockguard(void)
{
    if (evthread_set_lock_callbacks(&lockguard_lock_callbacks) != 0 ||
        evthread_set_condition_callbacks(&lockguard_condition_callbacks) != 0)
        return -1;
    evthread_set_id_callback(this_thread);
    return 0;
}
