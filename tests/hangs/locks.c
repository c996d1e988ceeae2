#include "locks.h"

#include <lockguard.h>
#include <threads.h>
#include <time.h>

/* Declared here, so that the tests need these libraries and not their headers. */
typedef void step(void *lock);
step omp_init_lock, omp_destroy_lock, omp_set_lock, omp_unset_lock;
step g_mutex_init, g_mutex_clear, g_mutex_lock, g_mutex_unlock;
int omp_test_lock(void *lock), g_mutex_trylock(void *lock);
void g_cond_wait(void *cond, void *mutex);

static const struct timespec *soon(void)
{
    static _Thread_local struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    time.tv_sec += 1 + (time.tv_nsec >= 500000000);
    time.tv_nsec = (time.tv_nsec + 500000000) % 1000000000;
    return &time;
}

static int init_mutex(char kind, void *lock)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, kind == 'n'   ? PTHREAD_MUTEX_RECURSIVE
                                           : kind == 'e' ? PTHREAD_MUTEX_ERRORCHECK
                                                         : PTHREAD_MUTEX_NORMAL);
    pthread_mutexattr_setrobust(&attributes,
                                kind == 'b' ? PTHREAD_MUTEX_ROBUST : PTHREAD_MUTEX_STALLED);
    pthread_mutexattr_setprotocol(&attributes,
                                  kind == 'i' ? PTHREAD_PRIO_INHERIT : PTHREAD_PRIO_NONE);
    return pthread_mutex_init(lock, &attributes);
}

static int on_mutex(char kind, enum operation operation, void *lock)
{
    static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
    switch (operation) {
    case INIT:
        return init_mutex(kind, lock);
    case DESTROY:
        return pthread_mutex_destroy(lock);
    case TAKE:
        return kind == 'c' ? mtx_lock(lock) : pthread_mutex_lock(lock);
    case TRY:
        return pthread_mutex_trylock(lock);
    case TIMED:
        return pthread_mutex_timedlock(lock, soon());
    case AWAIT_SIGNAL:
        return pthread_cond_wait(&never, lock);
    default:
        return kind == 'c' ? mtx_unlock(lock) : pthread_mutex_unlock(lock);
    }
}

static int on_rwlock(char kind, enum operation operation, void *lock)
{
    pthread_rwlockattr_t attributes;
    switch (operation) {
    case INIT:
        pthread_rwlockattr_init(&attributes);
        if (kind == 'p')
            pthread_rwlockattr_setkind_np(&attributes,
                                          PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
        return pthread_rwlock_init(lock, &attributes);
    case DESTROY:
        return pthread_rwlock_destroy(lock);
    case TAKE:
        return pthread_rwlock_wrlock(lock);
    case READ:
        return pthread_rwlock_rdlock(lock);
    case TRY:
        return pthread_rwlock_trywrlock(lock);
    case TIMED:
        return pthread_rwlock_timedwrlock(lock, soon());
    default:
        return pthread_rwlock_unlock(lock);
    }
}

static int on_spinlock(enum operation operation, void *lock)
{
    switch (operation) {
    case INIT:
        return pthread_spin_init(lock, PTHREAD_PROCESS_PRIVATE);
    case DESTROY:
        return pthread_spin_destroy(lock);
    case TAKE:
        return pthread_spin_lock(lock);
    case TRY:
        return pthread_spin_trylock(lock);
    default:
        return pthread_spin_unlock(lock);
    }
}

static int on_lockguard(char kind, enum operation operation, void *lock)
{
    switch (operation) {
    case INIT:
        lg_init(lock,
                kind == 'q'   ? "mcs"
                : kind == 'y' ? "rw"
                              : NULL,
                kind == 'f'   ? LG_ROBUST
                : kind == 'h' ? LG_HANDOFF
                              : 0);
        return lg_set_name(lock, "the \"books\"\n");
    case DESTROY:
        return lg_destroy(lock);
    case TAKE:
        return lg_acquire(lock);
    case READ:
        return lg_acquire_shared(lock);
    case TRY:
        return lg_try_acquire(lock);
    case TIMED:
        return lg_acquire_until(lock, CLOCK_REALTIME, soon());
    case RELEASE_READ:
        return lg_release_shared(lock);
    default:
        return lg_release(lock);
    }
}

static int on_library(char kind, enum operation operation, void *lock)
{
    static union any_lock never;
    if (operation == TRY)
        return kind == 'o' ? omp_test_lock(lock) : g_mutex_trylock(lock);
    if (operation == AWAIT_SIGNAL)
        g_cond_wait(&never, lock);
    else if (operation == INIT || operation == DESTROY)
        (operation == INIT ? (kind == 'o' ? omp_init_lock : g_mutex_init)
                           : (kind == 'o' ? omp_destroy_lock : g_mutex_clear))(lock);
    else
        (operation == TAKE ? (kind == 'o' ? omp_set_lock : g_mutex_lock)
                           : (kind == 'o' ? omp_unset_lock : g_mutex_unlock))(lock);
    return 0;
}

int perform(char kind, enum operation operation, void *lock)
{
    switch (kind) {
    case 'w': /* a rwlock, and one that prefers writers */
    case 'p':
        return on_rwlock(kind, operation, lock);
    case 's':
        return on_spinlock(operation, lock);
    case 'a': /* lg_lock_t: the default, mcs, rw, robust and hand-off */
    case 'q':
    case 'y':
    case 'f':
    case 'h':
        return on_lockguard(kind, operation, lock);
    case 'o': /* OpenMP and GLib */
    case 'g':
        return on_library(kind, operation, lock);
    default: /* m: normal, c: C11, n: nested, e: error-checking, b: robust, i: inheriting */
        return on_mutex(kind, operation, lock);
    }
}
