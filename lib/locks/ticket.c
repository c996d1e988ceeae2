/*
 * The ticket lock (Reed and Kanodia, 1979; Mellor-Crummey and Scott, 1991). FIFO; two words.
 * Remedy: the holder's own record. An owner field would add a store and a load to the very line
 * that all waiters read.
 */
#include "table.h"

struct ticket {
    word_t next, serving;
};

static int acquire(void *state, struct context *me)
{
    struct ticket *lock = state;
    uint32_t ticket = FETCH_ADD(&lock->next, 1, relaxed);
    /* Pairs with release. */
    AWAIT_TAGGED(me, lock, ticket, LOAD(&lock->serving, acquire) == ticket);
    me->place = ticket;
    begin_hold(me, lock);
    return 0;
}

static int try_acquire(void *state, struct context *me)
{
    struct ticket *lock = state;
    uint32_t ticket = LOAD(&lock->serving, acquire); /* pairs with release */
    if (!CAS(&lock->next, ticket, ticket + 1, relaxed))
        return EBUSY;
    me->place = ticket;
    begin_hold(me, lock);
    return 0;
}

static int release(void *state, struct context *me)
{
    struct ticket *lock = state;
    if (!end_hold(me, lock))
        return EPERM;
    uint32_t successor = (GUARDED ? me->place : LOAD(&lock->serving, relaxed)) + 1;
    STORE(&lock->serving, successor, release); /* pairs with acquire and try_acquire */
    return wake_tagged(lock, successor, 1);
}

static bool has_successor(void *state, struct context *me)
{
    struct ticket *lock = state;
    return LOAD(&lock->next, relaxed) != me->place + 1;
}

static enum occupancy occupancy(void *state)
{
    struct ticket *lock = state;
    uint32_t serving = LOAD(&lock->serving, acquire); /* pairs with release */
    return LOAD(&lock->next, relaxed) != serving ? LOCK_HELD : LOCK_FREE;
}

const struct protocol lgi_ticket = {
    .info = {"ticket", "take a number and wait until it is served", LG_TRAIT_FIFO, 0},
    .acquire = acquire,
    .try_acquire = try_acquire,
    .release = release,
    .has_successor = has_successor,
    .occupancy = occupancy,
};
