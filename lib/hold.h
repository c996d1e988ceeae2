/*
 * A hold is the record of one holder's acquire of one lock, with the protocol's context in it.
 * Holds come from a pool that never shrinks, so one may outlive its thread, and any id can be
 * looked up at any time. An id is reused only after its hold has ended.
 */
#ifndef LG_HOLD_H
#define LG_HOLD_H

#include "lock.h"

struct hold {
    OWN_LINE struct context context;
    /* Reports read these four from other threads. */
    _Atomic(struct lock *) lock; /* NULL unless it holds */
    word_t thread, tid;          /* our id and the kernel's for the thread that acquired */
    word_t control;

    unsigned repeats : 30; /* acquires beyond the first */
    unsigned shared : 1;
    unsigned detached : 1; /* in the list of a context or a hand-off lock, not with a thread */
    const struct protocol *protocol;
    void *state;
    struct hold *next; /* in whichever list it is */
};

/* False for the record of an earlier lock at the same address. */
static inline bool is_hold_of(const struct hold *hold, uint32_t control)
{
    return same_lock(LOAD(&hold->control, relaxed), control);
}

static inline bool acquired_by(const struct hold *hold, uint32_t thread)
{
    return LOAD(&hold->thread, relaxed) == thread;
}

/* Any new value says that the thread whose identity this was has ended, and frees its places. */
static inline void set_user(struct hold *hold, uintptr_t user)
{
    STORE(&hold->context.user, user, release); /* pairs with lgi_user_is_alive */
}

/* NULL if out of memory. */
struct hold *lgi_hold_new(void);
void lgi_hold_free(struct hold *hold);
/* Forgets all of a hold but its id, where its protocol will never see it released. */
void lgi_hold_wipe(struct hold *hold);

/* NULL for an id that was never given out. Ids are dense, from 1. */
struct hold *lgi_hold_by_id(uint32_t id);
void lgi_holds_after_fork(void);

#endif
