/* Prints the nanoseconds that one empty lock-unlock pair takes: the best of many short runs. */
#include "scenario.h"

#include <stdio.h>

enum { PAIRS = 100000, RUNS = 40 };

static double nanoseconds(void)
{
    struct timespec now = from_now(CLOCK_MONOTONIC, 0);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

#define TIME_PAIRS(acquire, release, lock)                                                         \
    double best = 1e18;                                                                            \
    for (int run = 0; run < RUNS; run++) {                                                         \
        double start = nanoseconds();                                                              \
        for (int i = 0; i < PAIRS; i++) {                                                          \
            acquire(lock);                                                                         \
            release(lock);                                                                         \
        }                                                                                          \
        double taken = nanoseconds() - start;                                                      \
        best = taken < best ? taken : best;                                                        \
    }                                                                                              \
    printf("%f\n", best / PAIRS)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

/* glibc uses no atomic instructions on a mutex until the process has had a second thread. */
SCENARIO(mutex_without_threads)
{
    TIME_PAIRS(pthread_mutex_lock, pthread_mutex_unlock, &mutex);
}

SCENARIO(mutex_with_threads)
{
    OK(in_other_thread(mutex_lock, &(pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER));
    mutex_without_threads();
}

SCENARIO(read_hold)
{
    TIME_PAIRS(pthread_rwlock_rdlock, pthread_rwlock_unlock, &rwlock);
}

SCENARIO(write_hold)
{
    TIME_PAIRS(pthread_rwlock_wrlock, pthread_rwlock_unlock, &rwlock);
}

SCENARIO(spinlock)
{
    pthread_spinlock_t lock;
    OK(pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
    TIME_PAIRS(pthread_spin_lock, pthread_spin_unlock, &lock);
}
