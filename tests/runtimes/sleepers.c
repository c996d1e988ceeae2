/* Programs that work without lg-run, and whose waiter is asleep before anything goes wrong. */
#include "expect.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static _Atomic pid_t sleeper;
static bool is_signalled;

static pthread_t start(void *(*run)(void *))
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, run, NULL) == 0);
    return thread;
}

static void *finish(pthread_t thread)
{
    void *result;
    EXPECT(pthread_join(thread, &result) == 0);
    return result;
}

static bool sleeps(pid_t thread)
{
    char line[128];
    snprintf(line, sizeof line, "/proc/self/task/%d/stat", thread);
    FILE *file = fopen(line, "r");
    EXPECT(file != NULL && fgets(line, sizeof line, file) != NULL && fclose(file) == 0);
    return strstr(line, ") S ") != NULL;
}

/* A lock may nap before it sleeps for good, so one look is not enough. */
static void await_sleeper(void)
{
    enum { LOOKS = 20 };
    while (sleeper == 0)
        sched_yield();
    for (int looks = 0; looks < LOOKS; usleep(1000))
        looks += sleeps(sleeper);
    sleeper = 0;
}

static pthread_t start_sleeper(void *(*run)(void *))
{
    pthread_t thread = start(run);
    await_sleeper();
    return thread;
}

static void *lock(void *unused)
{
    EXPECT(pthread_mutex_lock(&mutex) == 0);
    return unused;
}

static void *pass(void *unused)
{
    sleeper = gettid();
    EXPECT(pthread_mutex_lock(&mutex) == 0 && pthread_mutex_unlock(&mutex) == 0);
    return unused;
}

static void holder_exited(void)
{
    finish(start(lock));
    pthread_t waiter = start_sleeper(pass);
    pthread_mutex_unlock(&mutex);
    finish(waiter);
}

static void *unlock_for_sleeper(void *unused)
{
    await_sleeper();
    pthread_mutex_unlock(&mutex);
    return unused;
}

static void holder_waits(void)
{
    lock(NULL);
    pthread_t opener = start(unlock_for_sleeper);
    pass(NULL);
    finish(opener);
}

static void *await_signal(void *unused)
{
    lock(NULL);
    sleeper = gettid();
    while (!is_signalled)
        EXPECT(pthread_cond_wait(&cond, &mutex) == 0);
    EXPECT(pthread_mutex_unlock(&mutex) == 0);
    return unused;
}

static void *signal_and_keep(void *unused)
{
    lock(NULL);
    is_signalled = true;
    EXPECT(pthread_cond_signal(&cond) == 0);
    return unused;
}

static void woken_from_a_condition(void)
{
    pthread_t waiter = start(await_signal);
    while (sleeper == 0)
        sched_yield();
    finish(start(signal_and_keep));
    await_sleeper();
    pthread_mutex_unlock(&mutex);
    finish(waiter);
}

static void *read_lock(void *unused)
{
    EXPECT(pthread_rwlock_rdlock(&rwlock) == 0);
    return unused;
}

static void *write_once(void *unused)
{
    sleeper = gettid();
    EXPECT(pthread_rwlock_wrlock(&rwlock) == 0 && pthread_rwlock_unlock(&rwlock) == 0);
    return unused;
}

static void reader_exited(void)
{
    finish(start(read_lock));
    pthread_t writer = start_sleeper(write_once);
    pthread_rwlock_unlock(&rwlock);
    finish(writer);
}

static struct {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_spinlock_t spinlock;
} * shared;

static void share_locks(void)
{
    pthread_rwlockattr_t attributes;
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(shared != MAP_FAILED && pthread_rwlockattr_init(&attributes) == 0);
    EXPECT(pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED) == 0);
    EXPECT(pthread_rwlock_init(&shared->rwlock, &attributes) == 0);
    EXPECT(pthread_spin_init(&shared->spinlock, PTHREAD_PROCESS_SHARED) == 0);
}

static void child_ends_read_holds(void)
{
    share_locks();
    EXPECT(pthread_rwlock_rdlock(&shared->rwlock) == 0);
    EXPECT(pthread_rwlock_rdlock(&shared->rwlock) == 0);
    if (fork() == 0) {
        pthread_rwlock_unlock(&shared->rwlock);
        pthread_rwlock_unlock(&shared->rwlock);
        _exit(0);
    }
    EXPECT(pthread_rwlock_wrlock(&shared->rwlock) == 0 && wait(NULL) > 0);
    EXPECT(pthread_rwlock_unlock(&shared->rwlock) == 0);

    /* The unlocks are used up. */
    struct timespec soon = {.tv_sec = time(NULL) + 1};
    EXPECT(pthread_rwlock_rdlock(&shared->rwlock) == 0);
    EXPECT(pthread_rwlock_timedwrlock(&shared->rwlock, &soon) == ETIMEDOUT);
}

static void child_frees_mutex(void)
{
    pthread_mutexattr_t attributes;
    share_locks();
    EXPECT(pthread_mutexattr_init(&attributes) == 0);
    EXPECT(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED) == 0);
    EXPECT(pthread_mutex_init(&shared->mutex, &attributes) == 0);
    EXPECT(pthread_mutex_lock(&shared->mutex) == 0);
    if (fork() == 0) {
        pthread_mutex_unlock(&shared->mutex);
        _exit(0);
    }
    while (pthread_mutex_timedlock(&shared->mutex, &(struct timespec){0}) != 0)
        sched_yield();
    EXPECT(wait(NULL) > 0 && pthread_mutex_trylock(&shared->mutex) == EBUSY);
    EXPECT(pthread_mutex_unlock(&shared->mutex) == 0);
}

static void child_frees_spinlock(void)
{
    share_locks();
    EXPECT(pthread_spin_lock(&shared->spinlock) == 0);
    if (fork() == 0) {
        pthread_spin_unlock(&shared->spinlock);
        _exit(0);
    }
    EXPECT(pthread_spin_lock(&shared->spinlock) == 0 && wait(NULL) > 0);
    EXPECT(pthread_spin_trylock(&shared->spinlock) == EBUSY);
    EXPECT(pthread_spin_unlock(&shared->spinlock) == 0);
}

static void *pass_unless_cancelled(void *unused)
{
    EXPECT(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL) == 0);
    return pass(unused);
}

/* By then the victim has its place in the lock's line, and a claim to the next turn. */
static void cancelled_in_its_sleep(void)
{
    lock(NULL);
    pthread_t victim = start_sleeper(pass_unless_cancelled);
    EXPECT(pthread_cancel(victim) == 0 && finish(victim) == PTHREAD_CANCELED);
    pthread_t waiter = start_sleeper(pass);
    EXPECT(pthread_mutex_unlock(&mutex) == 0);
    finish(waiter);
}

const struct scenario scenarios[] = {{"holder_exited", holder_exited},
                                     {"holder_waits", holder_waits},
                                     {"woken_from_a_condition", woken_from_a_condition},
                                     {"reader_exited", reader_exited},
                                     {"child_ends_read_holds", child_ends_read_holds},
                                     {"child_frees_mutex", child_frees_mutex},
                                     {"child_frees_spinlock", child_frees_spinlock},
                                     {"cancelled_in_its_sleep", cancelled_in_its_sleep},
                                     {NULL, NULL}};
