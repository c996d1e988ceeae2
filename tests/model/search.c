#include "search.h"

#include <stdio.h>
#include <stdlib.h>

#define LONGEST_PATH 65536
#define MOST_CACHE_BITS 22

/* The choices at which the current schedule had an option. */
static struct fork {
    uint8_t taken, options;
} path[LONGEST_PATH];
static unsigned path_length, position, deviations_left;

/* A state that is pushed out is only explored again. */
static struct seen {
    uint64_t state;
    uint32_t search, deviations_left;
} cache[1 << MOST_CACHE_BITS];
static unsigned cache_bits;
static uint32_t search_number;

static struct effort bounds;
static enum { NOT_STARTED, SYSTEMATIC, RANDOM } phase;
static bool repeating;
static unsigned long random_number;
static uint64_t random_state;
static unsigned one_in[CHOICE_SPURIOUS + 1];

static unsigned draw(unsigned options)
{
    random_state = mix(random_state, random_number);
    return (unsigned)((random_state >> 32) * options >> 32);
}

static void rewind_schedule(void)
{
    position = 0;
    deviations_left = bounds.depth;
    if (phase != RANDOM)
        return;
    /* Some faults need threads in lockstep, and some need one thread to stand still for long. */
    random_state = 0;
    one_in[CHOICE_THREAD] = 2U << draw(5);
    one_in[CHOICE_STALE] = 2U << 2 * draw(3);
    one_in[CHOICE_SPURIOUS] = 16;
}

static bool advance_path(void)
{
    while (path_length > 0 && path[path_length - 1].taken + 1 == path[path_length - 1].options)
        path_length--;
    if (path_length > 0)
        path[path_length - 1].taken++;
    return path_length > 0;
}

void search_begin(struct effort effort)
{
    bounds = effort;
    phase = NOT_STARTED;
    path_length = 0;
    random_number = 0;
    repeating = false;
    search_number++;
    /* A small table stays in the processor's cache. */
    cache_bits = effort.depth < 3 ? 14 + 3 * effort.depth : MOST_CACHE_BITS;
}

bool search_next(void)
{
    if (phase == NOT_STARTED)
        phase = SYSTEMATIC;
    else if (phase == SYSTEMATIC && !advance_path())
        phase = RANDOM;
    if (phase == RANDOM && ++random_number > bounds.random_schedules)
        return false;
    rewind_schedule();
    return true;
}

void search_repeat(void)
{
    repeating = true;
    rewind_schedule();
}

bool search_is_random(void)
{
    return phase == RANDOM;
}

static unsigned choose_randomly(enum choice kind, unsigned options)
{
    if (kind == CHOICE_FREE)
        return draw(options);
    return draw(one_in[kind]) == 0 ? 1 + draw(options - 1) : 0;
}

unsigned search_choose(enum choice kind, unsigned options)
{
    if (options < 2)
        return 0;
    if (phase == RANDOM)
        return choose_randomly(kind, options);
    if (kind != CHOICE_FREE && deviations_left == 0)
        return 0;
    if (position == path_length && path_length < LONGEST_PATH)
        path[path_length++] = (struct fork){0, (uint8_t)options};
    if (position == path_length || path[position].options != options) {
        fputs("model: a schedule is too long, or did not repeat itself\n", stderr);
        exit(2);
    }
    unsigned taken = path[position++].taken;
    deviations_left -= kind != CHOICE_FREE && taken != 0;
    return taken;
}

unsigned search_vary(unsigned usual, unsigned options)
{
    return phase == RANDOM ? draw(options) : usual;
}

bool search_has_seen(uint64_t state, bool just_switched)
{
    if (phase == RANDOM || repeating || position < path_length)
        return false;
    if (deviations_left == 0 && !just_switched)
        return false; /* one path leads on from here, which is not worth a look-up at each step */
    struct seen *entry = &cache[state >> (64 - cache_bits)];
    if (entry->search == search_number && entry->state == state &&
        entry->deviations_left >= deviations_left)
        return true;
    *entry = (struct seen){state, search_number, deviations_left};
    return false;
}
