#ifndef LG_COHORT_H
#define LG_COHORT_H

#include "protocol.h"

/* Turns in a row for one node, after which it lets go of the global lock. */
#ifndef COHORT_TURNS
#define COHORT_TURNS 64
#endif

/* The remedy, for locks that are built on a cohort lock and have something to do before it. */
static inline bool cohort_refuses(const void *lock, const struct context *me)
{
    return GUARDED && me->cohort != lock;
}

#endif
