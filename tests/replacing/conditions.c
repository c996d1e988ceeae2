/* Condition variables whose waiters are partly the library's, and partly glibc's. */
#include "../run/waiter.h"

#include <sys/mman.h>
#include <unistd.h>

struct meeting {
    pthread_cond_t *cond;
    pthread_mutex_t mutex;
};

static int wait_once(void *argument)
{
    struct meeting *meeting = argument;
    OK(mutex_lock(&meeting->mutex));
    return pthread_cond_wait(meeting->cond, &meeting->mutex) | mutex_unlock(&meeting->mutex);
}

static pthread_cond_t *map_cond(int sharing)
{
    pthread_condattr_t attributes;
    pthread_cond_t *cond = mmap(NULL, sizeof(pthread_cond_t), PROT_READ | PROT_WRITE,
                                MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(cond != MAP_FAILED);
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setpshared(&attributes, sharing));
    OK(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    OK(pthread_cond_init(cond, &attributes));
    return cond;
}

/* A robust mutex stays glibc's. */
SCENARIO(one_condition_with_both_sorts_of_mutex)
{
    struct meeting meeting = {.cond = map_cond(PTHREAD_PROCESS_PRIVATE)};
    for (int round = 0; round < 4; round++) {
        struct waiter waiter = {.acquire = wait_once, .lock = &meeting};
        init_mutex(&meeting.mutex, pthread_mutexattr_setrobust,
                   round % 2 ? PTHREAD_MUTEX_ROBUST : PTHREAD_MUTEX_STALLED);
        waiter_start(&waiter);
        OK(round < 2 ? pthread_cond_signal(meeting.cond) : pthread_cond_broadcast(meeting.cond));
        OK(waiter_join(&waiter));
        OK(pthread_mutex_destroy(&meeting.mutex));
    }
}

SCENARIO(signal_from_another_process)
{
    struct meeting meeting = {.cond = map_cond(PTHREAD_PROCESS_SHARED)};
    struct waiter waiter = {.acquire = wait_once, .lock = &meeting};
    waiter_start(&waiter);
    pid_t child = fork();
    if (child == 0)
        _exit(pthread_cond_signal(meeting.cond));
    OK(waiter_join(&waiter));
    expect_child_succeeds(child);
}

SCENARIO(unmapped_after_a_broadcast)
{
    struct meeting meeting = {.cond = map_cond(PTHREAD_PROCESS_PRIVATE)};
    struct waiter waiter = {.acquire = wait_once, .lock = &meeting};
    waiter_start(&waiter);
    OK(mutex_lock(&meeting.mutex));
    OK(pthread_cond_broadcast(meeting.cond));
    OK(pthread_cond_destroy(meeting.cond));
    OK(munmap(meeting.cond, sizeof(pthread_cond_t)));
    OK(mutex_unlock(&meeting.mutex));
    OK(waiter_join(&waiter));
}

SCENARIO(deadline_on_the_clock_of_the_condition)
{
    struct meeting meeting = {.cond = map_cond(PTHREAD_PROCESS_PRIVATE)};
    struct timespec soon = from_now(CLOCK_MONOTONIC, 5);
    OK(mutex_lock(&meeting.mutex));
    EXPECT(pthread_cond_timedwait(meeting.cond, &meeting.mutex, &soon) == ETIMEDOUT);
    EXPECT(nanoseconds_of(CLOCK_MONOTONIC) >= soon.tv_sec * INT64_C(1000000000) + soon.tv_nsec);
    OK(mutex_unlock(&meeting.mutex));
}
