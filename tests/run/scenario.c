#include "scenario.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_SCENARIOS = 100 };

const char *scenario_argument = "";

static struct {
    const char *name;
    void (*run)(void);
} scenarios[MOST_SCENARIOS];
static size_t scenario_count;

void scenario_register(const char *name, void (*run)(void))
{
    EXPECT(scenario_count < MOST_SCENARIOS);
    scenarios[scenario_count].name = name;
    scenarios[scenario_count++].run = run;
}

void scenario_fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
    _exit(1);
}

#define STEP(name, function)                                                                       \
    int name(void *lock)                                                                           \
    {                                                                                              \
        volatile int result = function(lock); /* no tail call, so that stacks show the step */     \
        return result;                                                                             \
    }

STEP(mutex_lock, pthread_mutex_lock)
STEP(mutex_try, pthread_mutex_trylock)
STEP(mutex_unlock, pthread_mutex_unlock)
STEP(read_lock, pthread_rwlock_rdlock)
STEP(write_lock, pthread_rwlock_wrlock)
STEP(write_try, pthread_rwlock_trywrlock)
STEP(rw_unlock, pthread_rwlock_unlock)
STEP(spin_lock, pthread_spin_lock)
STEP(spin_try, pthread_spin_trylock)
STEP(spin_unlock, pthread_spin_unlock)

static void *keep(void *argument)
{
    struct keeper *keeper = argument;
    OK(pthread_setname_np(pthread_self(), "keeper"));
    OK(keeper->acquire(keeper->lock));
    OK(sem_post(&keeper->holding));
    OK(sem_wait(&keeper->may_go));
    if (keeper->release != NULL)
        OK(keeper->release(keeper->lock));
    return NULL;
}

void keeper_start(struct keeper *keeper, lock_step *acquire, lock_step *release, void *lock)
{
    *keeper = (struct keeper){.acquire = acquire, .release = release, .lock = lock};
    OK(sem_init(&keeper->holding, 0, 0));
    OK(sem_init(&keeper->may_go, 0, 0));
    OK(pthread_create(&keeper->thread, NULL, keep, keeper));
    OK(sem_wait(&keeper->holding));
}

void keeper_stop(struct keeper *keeper)
{
    OK(sem_post(&keeper->may_go));
    OK(pthread_join(keeper->thread, NULL));
}

static void *take_step(void *argument)
{
    struct keeper *keeper = argument;
    return (void *)(intptr_t)keeper->acquire(keeper->lock);
}

int in_other_thread(lock_step *step, void *lock)
{
    struct keeper keeper = {.acquire = step, .lock = lock};
    void *result;
    OK(pthread_create(&keeper.thread, NULL, take_step, &keeper));
    OK(pthread_join(keeper.thread, &result));
    return (int)(intptr_t)result;
}

struct timespec from_now(clockid_t clock, long milliseconds)
{
    struct timespec time;
    OK(clock_gettime(clock, &time));
    time.tv_nsec += milliseconds % 1000 * 1000000;
    time.tv_sec += milliseconds / 1000 + time.tv_nsec / 1000000000;
    time.tv_nsec %= 1000000000;
    return time;
}

void init_mutex(pthread_mutex_t *mutex, int (*set)(pthread_mutexattr_t *, int), int value)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(set(&attributes, value));
    OK(pthread_mutex_init(mutex, &attributes));
}

void expect_child_succeeds(pid_t child)
{
    int status = -1;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

/* Without an argument, lists the scenarios. */
int main(int argc, char **argv)
{
    if (argc > 2)
        scenario_argument = argv[2];
    for (size_t i = 0; i < scenario_count; i++) {
        if (argc < 2) {
            puts(scenarios[i].name);
        } else if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run();
            return 0;
        }
    }
    return argc < 2 ? 0 : 3;
}
