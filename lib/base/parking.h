/*
 * Where waiters sleep: queues in a global table, hashed by the address that is waited on. A
 * releaser therefore needs nothing from a lock after the store that frees it.
 *
 * A waker stores, then loads its bucket's alert; a waiter raises the alert, then loads what the
 * waker stores. Each side needs a fence in between, and the waiter pays for both:
 *
 *            a waiter listens               its heavy fence returns
 *    QUIET --------------------> RAISED -----------------------------> HEEDED
 *      ^                                                                 |
 *      +-------------- many wakes in a row found nobody -----------------+
 *
 * While QUIET, a wake is one load. Otherwise wakers fence, and once HEEDED, waiters need only an
 * ordinary fence, so a lock that keeps sleeping does not keep interrupting other CPUs.
 */
#ifndef LG_PARKING_H
#define LG_PARKING_H

#include "os.h"

#ifndef PARK_BUCKET_BITS
#define PARK_BUCKET_BITS 9
#define PARK_BUCKETS (1U << PARK_BUCKET_BITS)
#endif

enum { ALERT_QUIET, ALERT_RAISED, ALERT_HEEDED };

/* Lives on the waiter's stack. */
struct waiter {
    const void *address;
    uint32_t tag; /* tells apart waiters on one address, such as the holders of tickets */
    word_t state;
    /* Under the bucket's latch: */
    struct waiter *next, *previous;
    bool queued;
    bool listening; /* a wake for this address and tag concerns it */
    /* The waiter's own, and fixed while it is queued: */
    bool in_line; /* keeps its place when woken */
    /* The waiter's own: */
    bool unsure; /* the heavy fence was refused, so a waker may have missed it */
};

extern INTERNAL word_t lgi_park_alerts[PARK_BUCKETS];
/* Changes in the child of a fork, where no earlier waiter exists. */
extern INTERNAL uint32_t lgi_park_epoch;

static inline uint32_t hash_address(const void *address, unsigned bits)
{
    return (uint32_t)((uint64_t)((uint32_t)(uintptr_t)address * UINT32_C(0x9e3779b1)) >>
                      (32 - bits));
}

void lgi_park_init(struct waiter *waiter, const void *address, uint32_t tag);

/* Listens. Enough where the waker is ordered after this call by other means, such as a lock. */
void lgi_park_enqueue(struct waiter *waiter);
/* Listens so that either the caller's next load sees a waker's store, or that waker sees it. */
void lgi_park_listen(struct waiter *waiter);
/*
 * Joins the line for an address without listening; true if first. When the first leaves, the next
 * is made to listen in its sleep, so the leaver must cause a wake: now, or by its later release.
 */
bool lgi_park_line_up(struct waiter *waiter);

bool lgi_park_is_woken(struct waiter *waiter);
/* True if woken; false at the deadline, after `limit` nanoseconds, or to have a second look. */
bool lgi_park_sleep(struct waiter *waiter, const struct deadline *deadline, int64_t limit);
/* Ends every wait. True if a wake was spent on this waiter since it last listened. */
bool lgi_park_leave(struct waiter *waiter);

void lgi_park_wake(const void *address, uint32_t tag, uint32_t count);
int lgi_park_wake_alerted(const void *address, uint32_t tag, uint32_t count);
void lgi_park_after_fork(void);

/*
 * Call after the store that waiters look for. It uses the address only as a key. It returns 0, so
 * that a release can end with it and needs no stack frame.
 */
static inline int wake_tagged(const void *address, uint32_t tag, uint32_t count)
{
    LIGHT_FENCE(); /* pairs with the heavy fence in lgi_park_listen */
    word_t *alert = &lgi_park_alerts[hash_address(address, PARK_BUCKET_BITS)];
    if (UNLIKELY(LOAD(alert, relaxed) != ALERT_QUIET))
        return lgi_park_wake_alerted(address, tag, count);
    return 0;
}

static inline int wake_one(const void *address)
{
    return wake_tagged(address, 0, 1);
}

static inline int wake_all(const void *address)
{
    return wake_tagged(address, 0, UINT32_MAX);
}

#endif
