/* The general acquire: errors, recursion, hand-off and contexts, for every algorithm. */
#ifndef LG_ACQUIRE_H
#define LG_ACQUIRE_H

#include "request.h"

int lgi_acquire(const struct request *request);
/* Checks a user's deadline and acquires with it. */
int lgi_acquire_until(struct request *request, clockid_t clock, const struct timespec *deadline);

/* Whether the calling thread holds the lock, in either mode. */
bool lgi_is_held(struct lock *lock);

/* Whether the holder's acquire is just one more level of a hold that it has. */
static inline bool may_repeat(const struct hold *hold, bool shared, uint32_t control)
{
    return hold->shared == shared && (shared || control & CONTROL_RECURSIVE);
}

static inline int repeat(struct hold *hold)
{
    if (hold->repeats == LG_RECURSION_MAX - 1)
        return EAGAIN;
    hold->repeats++;
    return 0;
}

#endif
