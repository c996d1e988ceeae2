/* Stray unlocks whose cause lies elsewhere, and what a refused call returns. */
#include "kinds.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static struct keeper keeper;

/* As when its memory has been freed and used again. */
SCENARIO(overwritten_while_held)
{
    static const unsigned char fills[] = {0x40, 0x5a, 0xa5, 0xdd, 0x80};
    for (size_t i = 0; i < sizeof fills; i++) {
        unsigned char *lock = new_lock();
        OK(chosen_kind()->acquire(lock));
        memset(lock, fills[i], sizeof(union any_lock));
        EXPECT(chosen_kind()->release(lock) != 0);
        for (size_t at = 0; at < sizeof(union any_lock); at++)
            EXPECT(lock[at] == fills[i]);
    }
}

SCENARIO(never_initialised)
{
    static const unsigned char fills[] = {0x40, 0x5a, 0xaa, 0xbe, 0x80, 0x01, 0xff};
    for (size_t i = 0; i < sizeof fills; i++) {
        void *lock = memset(new_lock(), fills[i], sizeof(union any_lock));
        EXPECT(chosen_kind()->try(lock) != 0);
        EXPECT(chosen_kind()->timed(lock) != 0);
        EXPECT(chosen_kind()->acquire(lock) != 0);
        EXPECT(chosen_kind()->release(lock) != 0);
    }
}

SCENARIO(used_after_destroy)
{
    OK(pthread_mutex_destroy(&mutex));
    EXPECT(pthread_mutex_lock(&mutex) == EINVAL);
    EXPECT(pthread_mutex_trylock(&mutex) == EINVAL);
    EXPECT(pthread_cond_wait(&cond, &mutex) == EINVAL);
}

/* These fail for reasons that are the caller's to handle. */
SCENARIO(correct_failures)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    struct timespec bad = {0, -1};
    keeper_start(&keeper, mutex_lock, mutex_unlock, &mutex);
    EXPECT(pthread_mutex_timedlock(&mutex, &bad) == EINVAL);
    EXPECT(pthread_mutex_clocklock(&mutex, CLOCK_PROCESS_CPUTIME_ID, &bad) == EINVAL);
    keeper_stop(&keeper);
    EXPECT(pthread_rwlock_timedwrlock(&rwlock, &bad) == EINVAL);
    OK(pthread_rwlock_wrlock(&rwlock));
    EXPECT(pthread_rwlock_rdlock(&rwlock) == EDEADLK);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_mutex_destroy(&mutex));
    OK(pthread_mutex_init(&mutex, NULL));
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
}

SCENARIO(write_lock_twice)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    OK(pthread_rwlock_wrlock(&rwlock));
    EXPECT(pthread_rwlock_wrlock(&rwlock) == EDEADLK); /* "write_lock_twice" */
    OK(pthread_rwlock_unlock(&rwlock));
    EXPECT(pthread_rwlock_unlock(&rwlock) == EPERM);
}

SCENARIO(errorcheck_twice)
{
    init_mutex(&mutex, pthread_mutexattr_settype, PTHREAD_MUTEX_ERRORCHECK);
    OK(pthread_mutex_lock(&mutex));
    EXPECT(pthread_mutex_lock(&mutex) == EDEADLK); /* "errorcheck_twice" */
    OK(pthread_mutex_unlock(&mutex));
    EXPECT(pthread_mutex_unlock(&mutex) == EPERM);
}

static void *after_failed_try(void)
{
    void *lock = new_lock();
    keeper_start(&keeper, chosen_kind()->acquire, chosen_kind()->release, lock);
    EXPECT(chosen_kind()->try(lock) == EBUSY);
    keeper_stop(&keeper);
    return lock;
}

SCENARIO(try_ignored)
{
    EXPECT(chosen_kind()->release(after_failed_try()) == EPERM);
}

SCENARIO(try_long_ago)
{
    void *lock = after_failed_try();
    OK(chosen_kind()->acquire(lock));
    OK(chosen_kind()->release(lock));
    EXPECT(chosen_kind()->release(lock) == EPERM);
}

/* The next three expect what glibc returns, and that the lock is unharmed. */
SCENARIO(unlock_result_checked)
{
    void *lock = new_lock();
    OK(chosen_kind()->release(lock));
    keeper_start(&keeper, chosen_kind()->acquire, chosen_kind()->release, lock);
    OK(chosen_kind()->release(lock));
    EXPECT(chosen_kind()->try(lock) == EBUSY);
    keeper_stop(&keeper);
    OK(chosen_kind()->try(lock));
}

SCENARIO(wait_result_checked)
{
    struct timespec soon = from_now(CLOCK_REALTIME, 30);
    EXPECT(pthread_cond_timedwait(&cond, &mutex, &soon) == ETIMEDOUT);
    soon = from_now(CLOCK_MONOTONIC, 30);
    EXPECT(pthread_cond_clockwait(&cond, &mutex, CLOCK_MONOTONIC, &soon) == ETIMEDOUT);
    OK(pthread_cond_wait(&cond, &mutex));
    OK(pthread_mutex_trylock(&mutex));
    OK(in_other_thread(mutex_unlock, &mutex));
    OK(pthread_mutex_destroy(&mutex));
}

SCENARIO(strict_result_checked)
{
    init_mutex(&mutex, pthread_mutexattr_settype, PTHREAD_MUTEX_ERRORCHECK);
    EXPECT(pthread_mutex_unlock(&mutex) == EPERM);
    EXPECT(pthread_cond_wait(&cond, &mutex) == EPERM);
}

static int wait_for_ever(void *unused)
{
    (void)unused;
    for (;;)
        pthread_cond_wait(&cond, &mutex);
    return 0;
}

/* Prints how often a wait without the mutex returns until its time is up. */
SCENARIO(sleep_loops)
{
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    OK(pthread_cond_init(&cond, &attributes));
    struct timespec end = from_now(CLOCK_MONOTONIC, 200);
    unsigned returns = 1;
    while (pthread_cond_timedwait(&cond, &mutex, &end) != ETIMEDOUT)
        returns++;
    struct timespec now = from_now(CLOCK_MONOTONIC, 0);
    EXPECT(now.tv_sec > end.tv_sec || (now.tv_sec == end.tv_sec && now.tv_nsec >= end.tv_nsec));
    printf("%u\n", returns);

    pthread_t sleeper = start_waiter(wait_for_ever, NULL);
    OK(pthread_cancel(sleeper));
    OK(pthread_join(sleeper, NULL));
}
