/* Mutexes and condition waits: what the two libraries share, and what each of them defines. */
#ifndef PRELOAD_MUTEX_H
#define PRELOAD_MUTEX_H

#include "self.h"

#include <errno.h>
#include <threads.h>

#pragma GCC visibility push(hidden)

/* glibc's __kind: a type such as PTHREAD_MUTEX_RECURSIVE, and flags. */
enum {
    KIND_TYPE = 3,
    KIND_ROBUST = 16,
    KIND_PRIORITY_INHERIT = 32,
    KIND_PROCESS_SHARED = 128,
    KIND_ELIDED = 256,
    KIND_NEVER_ELIDED = 512,
    KIND_DESTROYED = -1
};

static inline int mutex_kind(const pthread_mutex_t *mutex)
{
    return __atomic_load_n(&mutex->__data.__kind, __ATOMIC_RELAXED);
}

static inline pid_t mutex_owner(const pthread_mutex_t *mutex)
{
    return __atomic_load_n(&mutex->__data.__owner, __ATOMIC_RELAXED);
}

/* Whether POSIX has this type refuse everyone but its owner. */
static inline bool kind_is_strict(int kind)
{
    return (kind & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE ||
           (kind & KIND_TYPE) == PTHREAD_MUTEX_ERRORCHECK;
}

static inline int c11_result(int error)
{
    switch (error) {
    case 0:
        return thrd_success;
    case EBUSY:
        return thrd_busy;
    case ETIMEDOUT:
        return thrd_timedout;
    case ENOMEM:
        return thrd_nomem;
    default:
        return thrd_error;
    }
}

struct wait {
    enum { WAIT_PLAIN, WAIT_TIMED, WAIT_CLOCK, WAIT_OLD_PLAIN, WAIT_OLD_TIMED } form;
    pthread_cond_t *cond;
    clockid_t clock;
    const struct timespec *deadline;
};

/* Makes the wait that the program asked for, unchecked. */
int wait_in_glibc(const struct wait *wait, pthread_mutex_t *mutex);

/* Reports a call by a thread that does not own the mutex. Returns whether to let it through. */
bool mutex_judge(pthread_mutex_t *mutex, pid_t owner, bool owner_only, struct call call);

/* Whether the caller may release the mutex. If so, its __owner field now names the caller. */
bool mutex_claim(pthread_mutex_t *mutex, struct call call);

/* The checked operations on a mutex that is glibc's. */
int glibc_mutex_unlock(pthread_mutex_t *mutex, struct call call);
int glibc_mutex_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call);

/* Defined by each library. */
int mutex_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call);

/* Exports old_NAME as the version of NAME that takes the old layout of condition variables. */
#if __has_attribute(symver)
#define EXPORT_OLD_COND(name, ...)                                                                 \
    EXPORT int old_##name(__VA_ARGS__);                                                            \
    __attribute__((symver(#name "@" OLD_COND_VERSION))) int old_##name(__VA_ARGS__)
#else
#define EXPORT_OLD_COND(name, ...)                                                                 \
    __asm__(".symver old_" #name ", " #name "@" OLD_COND_VERSION);                                 \
    EXPORT int old_##name(__VA_ARGS__);                                                            \
    int old_##name(__VA_ARGS__)
#endif

#pragma GCC visibility pop

#endif
