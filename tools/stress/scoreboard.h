/*
 * What a trial's process writes down for its parent. It lives in shared memory, so that it outlasts
 * a crash or a hang. Every access is relaxed: the tester must not lend the lock any ordering.
 */
#ifndef STRESS_SCOREBOARD_H
#define STRESS_SCOREBOARD_H

#include <stdatomic.h>
#include <stdint.h>

#include "kinds.h"

#define OWN_CACHE_LINE _Alignas(128)

typedef _Atomic uint64_t tally_t;

enum violation {
    TWO_INSIDE,
    LOST_UPDATE,
    MISUSE_ACCEPTED,
    MISUSE_UNREPORTED,
    RELEASE_REFUSED,
    CALL_FAILED,
    VIOLATION_COUNT
};

enum activity { ELSEWHERE, ACQUIRING, RELEASING, FINISHED };

/* The data that one lock protects. */
struct room {
    OWN_CACHE_LINE tally_t occupants;
    volatile uint64_t updates; /* plain, so that race detectors see it */
};

/* The workers contend for the main lock; the side lock is there to be confused with it. */
enum { MAIN_LOCK, SIDE_LOCK, LOCK_COUNT };

/* One thread's record. Only that thread writes it. */
struct score {
    OWN_CACHE_LINE tally_t heartbeat; /* moves whenever the thread gets anywhere */
    tally_t activity;
    tally_t acquisitions, reads, updates;
    tally_t waiting_since, worst_wait;
    tally_t injected[KIND_COUNT], refused[KIND_COUNT];
    tally_t violations[VIOLATION_COUNT];
};

struct scoreboard {
    struct room rooms[LOCK_COUNT];
    OWN_CACHE_LINE tally_t started, ended; /* of the timed part, or 0 */
    tally_t complete;                      /* the process reached its end */
    unsigned workers;
    struct score scores[]; /* the workers', then these: */
};

enum { SCORE_OF_MAIN_THREAD, SCORE_OF_RELEASER, EXTRA_SCORES };

static inline uint64_t tally_get(const tally_t *tally)
{
    return atomic_load_explicit(tally, memory_order_relaxed);
}

static inline void tally_set(tally_t *tally, uint64_t value)
{
    atomic_store_explicit(tally, value, memory_order_relaxed);
}

static inline void tally_one(tally_t *tally)
{
    tally_set(tally, tally_get(tally) + 1);
}

#endif
