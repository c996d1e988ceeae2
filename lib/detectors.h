/*
 * Tells race detectors what acquires and releases mean, as they see nothing of how these work
 * (base/shadow.h). Under one, the fast paths stay closed and need no hook.
 */
#ifndef LG_DETECTORS_H
#define LG_DETECTORS_H

#include "base/shadow.h"

struct lock;
struct request;

/* Call these only under a race detector. */

/* Runs `acquire` unwatched, and tells the detector of the outcome. */
int lgi_detectors_acquire(const struct request *request,
                          int (*acquire)(const struct request *request));
void lgi_detectors_release(struct lock *lock, bool shared, bool is_last);
/* Drops the history of whichever lock had this address. Call it unwatched. */
void lgi_detectors_forget(struct lock *lock);
/* For a lock that was found free, and whose bytes are the user's again. */
void lgi_detectors_destroy(struct lock *lock);
/* What came before a publish is ordered before what comes after a later receive. */
void lgi_detectors_publish(void *tag);
void lgi_detectors_receive(void *tag);

/* Call it when a release is accepted, before another thread can see any effect of it. */
static inline void announce_release(struct lock *lock, bool shared, bool is_last)
{
    if (runs_under(RACE_DETECTORS))
        lgi_detectors_release(lock, shared, is_last);
}

#endif
