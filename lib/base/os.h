/* What waiting needs from the kernel. Nothing here changes errno or is a cancellation point. */
#ifndef LG_OS_H
#define LG_OS_H

#include "atomics.h"

#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define FOREVER INT64_MAX

/* Where one is passed by pointer, NULL means no deadline. */
struct deadline {
    clockid_t clock;
    int64_t at; /* nanoseconds, not negative */
};

int64_t lgi_os_now(clockid_t clock);

static inline int64_t monotonic_now(void)
{
    return lgi_os_now(CLOCK_MONOTONIC);
}

static inline int64_t least(int64_t one, int64_t other)
{
    return one < other ? one : other;
}

static inline int64_t time_left(const struct deadline *deadline)
{
    return deadline ? deadline->at - lgi_os_now(deadline->clock) : FOREVER;
}

/* Sleeps while *word is `expected`, and may return early. False once the deadline has passed. */
bool lgi_os_sleep(word_t *word, uint32_t expected, const struct deadline *deadline);
/* Wakes one sleeper. The word need not exist any more. */
void lgi_os_wake(word_t *word);
void lgi_os_nap(int64_t nanoseconds);
void lgi_os_yield(void);

/* Makes every running thread of the process execute a full fence. False if the kernel refuses. */
bool lgi_os_heavy_fence(void);

/* How many CPUs the process could use when the library was loaded. */
unsigned lgi_os_cpus(void);

#endif
