/*
 * A ledger has a holder's holds, in a hash table by the lock's address. Each thread has one, each
 * context has one, and hand-off locks, whose holder is anyone, share a few.
 *
 * Only readers of a hand-off lock make several holds of one lock in one ledger. These form a ring
 * by age. The oldest is filed under key 0 like a single hold, and the others under their threads.
 */
#ifndef LG_LEDGER_H
#define LG_LEDGER_H

#include "hold.h"

#define FIRST_LEDGER_BITS 4
/* With more holds than this, a ledger leaves its first table, until it has only a few again. */
#define MOST_HOLDS_IN_FIRST_TABLE 32

struct ledger {
    struct hold **chains, **first_chains;
    unsigned bits;
    enum holder holder;
    size_t count;
    struct latch latch; /* not used in a thread's own */
};

/* A ledger with its first table. */
struct small_ledger {
    struct ledger ledger;
    struct hold *chains[1 << FIRST_LEDGER_BITS];
};

static inline struct hold **ledger_chain(const struct ledger *ledger, const struct lock *lock,
                                         uint32_t key)
{
    return &ledger->chains[hash_address((const void *)((uintptr_t)lock + key), ledger->bits)];
}

/* The link that leads to the hold, or else the NULL at the end of its chain. */
static inline struct hold **ledger_link(const struct ledger *ledger, const struct lock *lock,
                                        uint32_t key)
{
    struct hold **link = ledger_chain(ledger, lock, key);
    while (*link && UNLIKELY(LOAD(&(*link)->lock, relaxed) != lock || (*link)->key != key))
        link = &(*link)->next;
    return link;
}

static inline bool ledger_has_grown(const struct ledger *ledger)
{
    return ledger->bits > FIRST_LEDGER_BITS;
}

static inline void ledger_open(struct ledger *ledger)
{
    if (ledger->holder != HOLDER_THREAD)
        latch_enter(&ledger->latch);
}

static inline void ledger_close(struct ledger *ledger)
{
    if (ledger->holder != HOLDER_THREAD)
        latch_leave(&ledger->latch);
}

/* The rest need the ledger open. Without memory they only get slower. */

/* Makes it empty, with 2^bits chains that stay the caller's. */
void lgi_ledger_start(struct ledger *ledger, enum holder holder, struct hold **chains,
                      unsigned bits);

/*
 * The hold that this thread acquired; failing that NULL, or with `or_oldest` the oldest. Holds of
 * an earlier lock at the address are dropped on the way.
 */
struct hold *lgi_ledger_find(struct ledger *ledger, struct lock *lock, uint32_t thread,
                             bool or_oldest);
void lgi_ledger_add(struct ledger *ledger, struct hold *hold, struct lock *lock);
void lgi_ledger_remove(struct ledger *ledger, struct hold *hold);
/* Drops every hold at the address, and does not read the lock. */
void lgi_ledger_drop(struct ledger *ledger, const struct lock *lock);

#endif
