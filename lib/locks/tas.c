/*
 * The test-and-set family: tas, ttas (Rudolph and Segall, 1984) and backoff (Anderson, 1990).
 * Unfair; one word. Remedy: the word holds the owner's id instead of a flag.
 */
#include "table.h"

#define LONGEST_BACKOFF 256

static bool test_and_set(word_t *lock, const struct context *me)
{
    /* Both pair with release. A swap would overwrite the owner's id. */
    return GUARDED ? CAS(lock, 0, me->id, acquire) : SWAP(lock, 1, acquire) == 0;
}

static bool test_and_test_and_set(word_t *lock, const struct context *me)
{
    return LOAD(lock, relaxed) == 0 && test_and_set(lock, me);
}

static int tas_acquire(void *lock, struct context *me)
{
    AWAIT(me, lock, test_and_set(lock, me));
    return 0;
}

static int ttas_acquire(void *lock, struct context *me)
{
    AWAIT(me, lock, test_and_test_and_set(lock, me));
    return 0;
}

static int backoff_acquire(void *lock, struct context *me)
{
    AWAIT_BACKING_OFF(me, lock, LONGEST_BACKOFF, test_and_test_and_set(lock, me));
    return 0;
}

static int try_acquire(void *lock, struct context *me)
{
    return test_and_test_and_set(lock, me) ? 0 : EBUSY;
}

static int release(void *state, struct context *me)
{
    word_t *lock = state;
    if (GUARDED && LOAD(lock, relaxed) != me->id)
        return EPERM;
    STORE(lock, 0, release); /* pairs with test_and_set */
    return wake_one(lock);
}

static enum occupancy occupancy(void *state)
{
    word_t *lock = state;
    return LOAD(lock, acquire) ? LOCK_HELD : LOCK_FREE; /* pairs with release */
}

#define TEST_AND_SET(name, summary, how_to_acquire)                                                \
    {                                                                                              \
        .info = {name, summary, 0, 0}, .acquire = (how_to_acquire), .try_acquire = try_acquire,    \
        .release = release, .occupancy = occupancy,                                                \
    }

const struct protocol lgi_tas = TEST_AND_SET("tas", "test-and-set", tas_acquire);
const struct protocol lgi_ttas =
    TEST_AND_SET("ttas", "test-and-set that waits by reading", ttas_acquire);
const struct protocol lgi_backoff =
    TEST_AND_SET("backoff", "test-and-test-and-set with exponential back-off", backoff_acquire);
