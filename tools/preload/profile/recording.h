/* This process's part in the profile. */
#ifndef PRELOAD_PROFILE_RECORDING_H
#define PRELOAD_PROFILE_RECORDING_H

#include "../next.h"
#include "table.h"

#pragma GCC visibility push(hidden)

/* NULL without --profile. Valid after preload_ready(). */
extern struct profile *profile;
extern uint64_t profile_process; /* our kernel_identity() */

static inline uint64_t profile_now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

#pragma GCC visibility pop

#endif
