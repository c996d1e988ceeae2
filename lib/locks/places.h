/*
 * The locks made of loads and stores number their threads. A thread claims a number, its place, at
 * its first acquire, and keeps it until it exits. A place serves one hold at a time: a thread whose
 * hold went to a context or to another thread waits for its place before it acquires again.
 *
 * These protocols are proved for sequential consistency, so all their accesses are seq_cst, and
 * pair with each other.
 */
#ifndef LG_PLACES_H
#define LG_PLACES_H

#include "protocol.h"

#ifndef MAX_PLACES
#define MAX_PLACES 64
#endif

#define READ(object) LOAD(object, seq_cst)
#define WRITE(object, value) STORE(object, value, seq_cst)

struct place {
    _Atomic uintptr_t user; /* 0: never claimed */
    word_t busy;            /* from the start of an acquire to the end of its release */
};

struct places {
    word_t claimed; /* no place from here on has ever been used */
    struct place at[MAX_PLACES];
};

/* Sets me->place. Returns EAGAIN if all are taken, EBUSY if it is in use and `wait` is false. */
int lgi_place_enter(struct places *places, uint32_t count, bool wait, struct context *me);
bool lgi_place_claim(struct places *places, uint32_t count, struct context *me);
enum occupancy lgi_places_occupancy(struct places *places, bool held);

static inline uint32_t places_in_use(struct places *places)
{
    return READ(&places->claimed);
}

/* The last access of a release or a failed try. */
static inline void place_leave(struct places *places, const struct context *me)
{
    word_t *busy = &places->at[me->place].busy;
    STORE(busy, false, release); /* pairs with is_busy */
    wake_one(busy);
}

/* Ends an acquire or a try. */
static inline int place_conclude(struct places *places, bool entered, struct context *me)
{
    if (!entered) {
        place_leave(places, me);
        return EBUSY;
    }
    begin_hold(me, places);
    return 0;
}

/* The remedy. Without it, a stray release acts under the caller's own number, as published. */
static inline bool place_end_hold(struct places *places, uint32_t count, struct context *me)
{
    return GUARDED ? end_hold(me, places) : lgi_place_claim(places, count, me);
}

#endif
