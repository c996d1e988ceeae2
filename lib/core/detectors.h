/*
 * Tells race detectors what acquires and releases mean, as they see nothing of how these work
 * (base/shadow.h). Under one, the fast paths stay closed and need no hook.
 */
#ifndef LG_DETECTORS_H
#define LG_DETECTORS_H

#include "base/shadow.h"

struct lock;

/* Call these only under a race detector. */

/* Before and after a thread's first acquire of a lock that it will hold itself. */
void lgi_detectors_wait(struct lock *lock, bool shared, bool can_give_up);
void lgi_detectors_show(struct lock *lock, bool shared, bool can_give_up);
/* After every acquire. */
void lgi_detectors_receive(struct lock *lock, bool shared);
void lgi_detectors_release(struct lock *lock, bool shared, bool is_last);
/* Drops the history of whichever lock had this address. Call it unwatched. */
void lgi_detectors_forget(struct lock *lock);
/* For a lock that was found free, and whose bytes are the user's again. */
void lgi_detectors_destroy(struct lock *lock);

/* Call it when a release is accepted, before another thread can see any effect of it. */
static inline void announce_release(struct lock *lock, bool shared, bool is_last)
{
    if (runs_under(RACE_DETECTORS))
        lgi_detectors_release(lock, shared, is_last);
}

#endif
