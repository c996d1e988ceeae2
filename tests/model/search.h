/*
 * Which schedules are run. A schedule is a series of choices, where option 0 is the usual one and
 * any other a deviation. First come all schedules with at most `depth` deviations, then random
 * ones.
 */
#ifndef MODEL_SEARCH_H
#define MODEL_SEARCH_H

#include <stdbool.h>
#include <stdint.h>

struct effort {
    unsigned depth;
    unsigned long random_schedules;
};

enum choice {
    CHOICE_FREE, /* no option counts as a deviation */
    CHOICE_THREAD,
    CHOICE_STALE,
    CHOICE_SPURIOUS,
};

void search_begin(struct effort effort);
/* Moves on to the next schedule; false if there is none. */
bool search_next(void);
/* Makes the same choices once more. */
void search_repeat(void);
bool search_is_random(void);

unsigned search_choose(enum choice kind, unsigned options);
/* A setting that only random schedules vary. */
unsigned search_vary(unsigned usual, unsigned options);
/* True if all that can follow from this state is covered by other schedules. */
bool search_has_seen(uint64_t state, bool just_switched);

static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash + value + 1) * UINT64_C(0x9e3779b97f4a7c15);
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return hash ^ hash >> 29;
}

#endif
