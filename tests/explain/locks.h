/* Every kind of lock behind one interface. */
#ifndef EXPLAIN_TEST_LOCKS_H
#define EXPLAIN_TEST_LOCKS_H

#include <lockguard.h>
#include <pthread.h>

struct any_lock {
    union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
        pthread_spinlock_t spin;
        lg_lock_t ours;
    };
    enum { MUTEX, RWLOCK, SPIN, OURS } type;
};

enum how { WRITE, READ, TIMED };

/*
 * "mutex", "rwlock", "spinlock" or an algorithm's name, and then any flags such as "+robust".
 * Exits if that fails.
 */
void any_init(struct any_lock *lock, const char *kind);
int any_release(struct any_lock *lock, enum how how);

static inline const struct timespec *far_ahead(void)
{
    static const struct timespec time = {.tv_sec = (time_t)1 << 33};
    return &time;
}

/* A macro, so that the line of the call is its user's. */
#define ANY_ACQUIRE(lock, how)                                                                     \
    ((lock)->type == SPIN     ? pthread_spin_lock(&(lock)->spin)                                   \
     : (lock)->type == MUTEX  ? (how) == TIMED                                                     \
                                    ? pthread_mutex_timedlock(&(lock)->mutex, far_ahead())         \
                                    : pthread_mutex_lock(&(lock)->mutex)                           \
      : (lock)->type == RWLOCK ? (how) == TIMED                                                    \
                                     ? pthread_rwlock_timedwrlock(&(lock)->rwlock, far_ahead())    \
                                 : (how) == READ ? pthread_rwlock_rdlock(&(lock)->rwlock)          \
                                                 : pthread_rwlock_wrlock(&(lock)->rwlock)          \
      : (how) == TIMED ? lg_acquire_until(&(lock)->ours, CLOCK_REALTIME, far_ahead())              \
     : (how) == READ          ? lg_acquire_shared(&(lock)->ours)                                   \
                              : lg_acquire(&(lock)->ours))

#endif
