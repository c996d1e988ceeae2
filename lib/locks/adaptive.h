/*
 * adaptive: the owner's id in a word, taken with one compare-and-swap and released with a plain
 * store. The two fast paths are here for the front and for rw to inline; adaptive.c waits.
 *
 *    free --- any thread's CAS ---> held --- release, no heir ---> free
 *                                    |
 *                                    +--- release, an heir has claimed it ---> held by the heir
 */
#ifndef LG_ADAPTIVE_H
#define LG_ADAPTIVE_H

#include "protocol.h"

struct adaptive {
    word_t owner; /* 0: free */
    word_t heir;  /* 0, or the id and fork epoch of a waiter that is owed the next turn */
};

int lgi_adaptive_contend(struct adaptive *lock, struct context *me,
                         const struct deadline *deadline);
int lgi_adaptive_bequeath(struct adaptive *lock);

static inline bool adaptive_take(struct adaptive *lock, uint32_t id)
{
    return CAS(&lock->owner, 0, id, acquire); /* pairs with adaptive_give */
}

static inline void adaptive_give(struct adaptive *lock, uint32_t next_owner)
{
    STORE(&lock->owner, next_owner, release); /* pairs with adaptive_take, and an heir's load */
    wake_one(lock);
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
    adaptive_give(lock, 0);
    return 0;
}

#endif
