#include "kinds.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#include <unistd.h>

enum { PATIENCE = 60000 };

static void mutex_init(void *lock, int pshared)
{
    init_mutex(lock, pthread_mutexattr_setpshared, pshared);
}

static void adaptive_init(void *lock, int pshared)
{
    (void)pshared;
    init_mutex(lock, pthread_mutexattr_settype, PTHREAD_MUTEX_ADAPTIVE_NP);
}

static int mutex_timed(void *lock)
{
    struct timespec deadline = from_now(CLOCK_MONOTONIC, PATIENCE);
    return pthread_mutex_clocklock(lock, CLOCK_MONOTONIC, &deadline);
}

static void c11_init(void *lock, int pshared)
{
    (void)pshared;
    EXPECT(mtx_init(lock, mtx_timed) == thrd_success);
}

static int c11_lock(void *lock)
{
    return mtx_lock(lock) == thrd_success ? 0 : EINVAL;
}

static int c11_unlock(void *lock)
{
    return mtx_unlock(lock) == thrd_success ? 0 : EPERM;
}

static int c11_try(void *lock)
{
    return mtx_trylock(lock) == thrd_success ? 0 : EBUSY;
}

static int c11_timed(void *lock)
{
    struct timespec deadline = from_now(CLOCK_REALTIME, PATIENCE);
    return mtx_timedlock(lock, &deadline) == thrd_success ? 0 : ETIMEDOUT;
}

static void rwlock_init(void *lock, int pshared)
{
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setpshared(&attributes, pshared));
    OK(pthread_rwlock_init(lock, &attributes));
}

static int write_timed(void *lock)
{
    struct timespec deadline = from_now(CLOCK_REALTIME, PATIENCE);
    return pthread_rwlock_timedwrlock(lock, &deadline);
}

static void spin_init(void *lock, int pshared)
{
    OK(pthread_spin_init(lock, pshared));
}

static const struct kind kinds[] = {
    {"mutex", mutex_init, mutex_lock, mutex_unlock, mutex_lock, mutex_try, mutex_timed},
    {"adaptive", adaptive_init, mutex_lock, mutex_unlock, mutex_lock, mutex_try, mutex_timed},
    {"c11", c11_init, c11_lock, c11_unlock, c11_lock, c11_try, c11_timed},
    {"write", rwlock_init, write_lock, rw_unlock, write_lock, write_try, write_timed},
    {"read", rwlock_init, read_lock, rw_unlock, write_lock, write_try, write_timed},
    {"spin", spin_init, spin_lock, spin_unlock, spin_lock, spin_try, NULL},
};

const struct kind *chosen_kind(void)
{
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (strcmp(scenario_argument, kinds[i].name) == 0)
            return &kinds[i];
    scenario_fail(__FILE__, __LINE__, "the name of a kind of lock");
}

void *new_lock(void)
{
    static union any_lock locks[4096];
    static size_t used;
    EXPECT(used < sizeof locks / sizeof *locks);
    chosen_kind()->init(&locks[used], PTHREAD_PROCESS_PRIVATE);
    return &locks[used++];
}

struct waiter {
    lock_step *step;
    void *lock;
    _Atomic pid_t tid;
};

static void *wait_in_step(void *argument)
{
    struct waiter *waiter = argument;
    lock_step *step = waiter->step;
    void *lock = waiter->lock;
    waiter->tid = gettid(); /* pairs with start_waiter(), whose stack this is */
    return (void *)(intptr_t)step(lock);
}

static bool sleeps(pid_t tid)
{
    char line[128];
    snprintf(line, sizeof line, "/proc/self/task/%d/stat", tid);
    FILE *file = fopen(line, "r");
    EXPECT(file != NULL && fgets(line, sizeof line, file) != NULL);
    fclose(file);
    return strstr(line, ") S ") != NULL;
}

static bool has_spun(pthread_t thread)
{
    clockid_t clock;
    struct timespec used;
    OK(pthread_getcpuclockid(thread, &clock));
    OK(clock_gettime(clock, &used));
    return used.tv_sec > 0 || used.tv_nsec > 10000000;
}

pthread_t start_waiter(lock_step *step, void *lock)
{
    struct waiter waiter = {.step = step, .lock = lock};
    pthread_t thread;
    OK(pthread_create(&thread, NULL, wait_in_step, &waiter));
    while (waiter.tid == 0 || !(sleeps(waiter.tid) || has_spun(thread)))
        sched_yield();
    return thread;
}

void finish_waiter(pthread_t thread)
{
    void *result;
    OK(pthread_join(thread, &result));
    EXPECT(result == NULL);
}
