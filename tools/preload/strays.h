/* What every kind of lock does with an unlock that may not be its holder's. */
#ifndef PRELOAD_STRAYS_H
#define PRELOAD_STRAYS_H

#include "holds.h"
#include "refusals.h"
#include "reporting/policy.h"
#include "tracking/track.h"

#include <errno.h>

#pragma GCC visibility push(hidden)

/*
 * As misuse_judge(). It also names the failed acquire or the unlock that came before, and remembers
 * a refusal that could have been a hand-off.
 */
bool strays_judge(struct misuse *misuse);

/* What a refused call returns, if glibc would have returned 0. */
static inline int strays_error(void)
{
    return policy.hide_errors ? 0 : EPERM;
}

/* The rest is for locks whose holds are in the ledgers. True ends the caller's hold there. */
static inline bool strays_own_quick(lock_address lock)
{
    return refusals_none() && holds_remove_quick(lock);
}

bool strays_own(lock_address lock, bool process_shared);

/* The whole check of a private lock that shows nothing of its state. True: release it. */
bool strays_may_release(lock_address lock, enum lock_type type, struct call call);

/* For a lock that is being initialised or destroyed. */
static inline void strays_forget(lock_address lock)
{
    holds_forget(lock);
    refusals_forget(lock);
    track_forget(lock);
}

#pragma GCC visibility pop

#endif
