/*
 * Holds that no thread keeps, so that any thread can end them: those of a hand-off lock are listed
 * in the lock, and a context's in the context. A list is the id of its newest hold, or 0. It has
 * one write hold, or read holds. Of two racing releases, one gets the hold and one finds nothing.
 */
#ifndef LG_DETACHED_H
#define LG_DETACHED_H

#include "base/latch.h"
#include "hold.h"

/* Guards a list and the holds in it. It is not in the lock, which a release may cause to go. */
struct latch *lgi_detached_latch(const word_t *list);

static inline struct hold *detached_newest(word_t *list)
{
    return lgi_hold_by_id(LOAD(list, relaxed));
}

/* The hold that this thread acquired; failing that NULL, or with `or_oldest` the oldest. */
struct hold *lgi_detached_find(word_t *list, uint32_t thread, bool or_oldest);
void lgi_detached_add(word_t *list, struct hold *hold);
void lgi_detached_remove(word_t *list, struct hold *hold);
void lgi_detached_after_fork(void);

#endif
