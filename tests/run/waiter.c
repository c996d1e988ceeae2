#include "waiter.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { LONG_SPIN_NANOSECONDS = 10000000, LOOK_MICROSECONDS = 200 };

int64_t nanoseconds_of(clockid_t clock)
{
    struct timespec time;
    OK(clock_gettime(clock, &time));
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static void *wait_in_step(void *argument)
{
    struct waiter *waiter = argument;
    int64_t start = nanoseconds_of(CLOCK_MONOTONIC);
    waiter->tid = gettid();
    waiter->result = waiter->acquire(waiter->lock);
    waiter->nanoseconds = nanoseconds_of(CLOCK_MONOTONIC) - start;
    waiter->has_returned = true;
    if (waiter->result == 0 && waiter->release != NULL)
        OK(waiter->release(waiter->lock));
    return NULL;
}

static bool is_waiting(const struct waiter *waiter)
{
    clockid_t clock;
    if (waiter->spins) {
        OK(pthread_getcpuclockid(waiter->thread, &clock));
        return nanoseconds_of(clock) > LONG_SPIN_NANOSECONDS;
    }
    char path[64], status[128] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/stat", waiter->tid);
    int fd = open(path, O_RDONLY);
    EXPECT(fd >= 0 && read(fd, status, sizeof status - 1) > 0 && close(fd) == 0);
    return strstr(status, ") S ") != NULL;
}

void waiter_start(struct waiter *waiter)
{
    OK(pthread_create(&waiter->thread, NULL, wait_in_step, waiter));
    while (waiter->tid == 0 || !is_waiting(waiter))
        usleep(LOOK_MICROSECONDS);
    EXPECT(!waiter->has_returned);
}

int waiter_join(struct waiter *waiter)
{
    OK(pthread_join(waiter->thread, NULL));
    return waiter->result;
}
