/*
 * The library's own mutex, for its tables: held for a few instructions, and in static memory.
 * It is the three-state futex mutex of Drepper, "Futexes Are Tricky" (2004).
 */
#ifndef LG_LATCH_H
#define LG_LATCH_H

#include "os.h"

struct latch {
    word_t state;
};

enum { LATCH_FREE, LATCH_HELD, LATCH_AWAITED };

void lgi_latch_await(struct latch *latch);

static inline void latch_enter(struct latch *latch)
{
    if (!CAS(&latch->state, LATCH_FREE, LATCH_HELD, acquire)) /* pairs with latch_leave */
        lgi_latch_await(latch);
}

static inline void latch_leave(struct latch *latch)
{
    if (SWAP(&latch->state, LATCH_FREE, release) == LATCH_AWAITED) /* pairs with latch_enter */
        lgi_os_wake(&latch->state);
}

/* In the child of a fork, where the holder is gone. Looks first, to leave clean pages shared. */
static inline void latch_reset(struct latch *latch)
{
    if (LOAD(&latch->state, relaxed) != LATCH_FREE)
        STORE(&latch->state, LATCH_FREE, relaxed);
}

#endif
