/*
 * adaptive: the owner's id in a word, taken with one compare-and-swap and released with a plain
 * store. The two fast paths are here for the front and for rw to inline; adaptive.c waits.
 *
 *            anyone's CAS            release, with a claim
 *    free ------------------> held -------------------------> bequeathed
 *         <------------------      <-------------------------
 *          release, no claim           the heir sees it
 */
#ifndef LG_ADAPTIVE_H
#define LG_ADAPTIVE_H

#include "protocol.h"

struct adaptive {
    word_t owner; /* 0: free */
    word_t heir;  /* not 0: a waiter is owed the next turn; see adaptive.c */
};

/* An owner that no holder is. */
#define ADAPTIVE_IN_TRANSIT (ID_MASK + 1)

int lgi_adaptive_contend(struct adaptive *lock, struct context *me,
                         const struct deadline *deadline);
int lgi_adaptive_bequeath(struct adaptive *lock);

static inline bool adaptive_take(struct adaptive *lock, uint32_t id)
{
    return CAS(&lock->owner, 0, id, acquire); /* pairs with adaptive_free */
}

static inline int adaptive_free(struct adaptive *lock)
{
    STORE(&lock->owner, 0, release); /* pairs with adaptive_take */
    return wake_one(lock);
}

static inline int adaptive_acquire(struct adaptive *lock, struct context *me)
{
    return LIKELY(adaptive_take(lock, me->id)) ? 0 : lgi_adaptive_contend(lock, me, NULL);
}

static inline bool adaptive_is_owner(struct adaptive *lock, uint32_t id)
{
    return LOAD(&lock->owner, relaxed) == id;
}

/* By the owner. */
static inline int adaptive_leave(struct adaptive *lock)
{
    if (UNLIKELY(LOAD(&lock->heir, relaxed) != 0))
        return lgi_adaptive_bequeath(lock);
    return adaptive_free(lock);
}

#endif
