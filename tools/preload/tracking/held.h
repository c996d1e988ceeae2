/* --check held: holds that are never ended. These leave errno alone. */
#ifndef PRELOAD_TRACKING_HELD_H
#define PRELOAD_TRACKING_HELD_H

#include "../reporting/policy.h"
#include "journal.h"

#pragma GCC visibility push(hidden)

/* The caller, whose journal has holds, is about to end. */
void held_check_ending(struct journal *journal);

void held_search(lock_address lock, enum cause cause, struct call call);

/* Before a lock is destroyed or initialised. Where its bytes show that it is free, leave it out. */
static inline void held_check_reset(lock_address lock, enum cause cause, struct call call)
{
    if (!LIKELY(!(policy.checks & CHECK_HELD)))
        held_search(lock, cause, call);
}

#pragma GCC visibility pop

#endif
