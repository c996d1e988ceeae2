/* Small programs whose outcomes are known: the checker must find what can happen, and no more. */
#include "options.h"

#include "cells.h"
#include "heap.h"
#include "weak-memory.h"

#include <stdio.h>

static struct shared {
    word_t flags[2];
    uint32_t data, seen[2];
    bool done[2];
    _Atomic(word_t *) pointer;
} shared;

enum means { NOTHING, RELEASE_ACQUIRE, SEQ_CST, FULL_FENCE, LIGHT, HEAVY };

static const struct litmus {
    const char *name;
    void (*program)(unsigned thread, enum means means);
    enum means means[2];
    unsigned findings;
} * current;

/* Each thread raises its flag and looks at the other's. The bad result is that neither sees it. */
static void store_buffering(unsigned me, enum means means)
{
    if (means == SEQ_CST)
        STORE(&shared.flags[me], 1, seq_cst);
    else
        STORE(&shared.flags[me], 1, release);
    if (means == FULL_FENCE)
        FENCE(seq_cst);
    if (means == LIGHT)
        LIGHT_FENCE();
    if (means == HEAVY)
        lgi_os_heavy_fence();
    word_t *other = &shared.flags[1 - me];
    shared.seen[me] = means == SEQ_CST ? LOAD(other, seq_cst) : LOAD(other, acquire);
    shared.done[me] = true;
    if (shared.done[1 - me] && !shared.seen[0] && !shared.seen[1])
        schedule_find(FOUND_BAD_RESULT, "neither saw the other");
}

static void message_passing(unsigned me, enum means means)
{
    word_t *flag = &shared.flags[0];
    if (me == 0)
        model_plain(&shared.data, sizeof shared.data, true, NULL);
    if (me == 0 && means == RELEASE_ACQUIRE)
        STORE(flag, 1, release);
    else if (me == 0)
        STORE(flag, 1, relaxed);
    else if (means == RELEASE_ACQUIRE ? LOAD(flag, acquire) : LOAD(flag, relaxed))
        model_plain(&shared.data, sizeof shared.data, false, NULL);
}

/* As an MCS node is cleared, published and linked to. The bad result is that the link is lost. */
static void store_after_store(unsigned me, enum means means)
{
    word_t *link = &shared.flags[0], *published = &shared.flags[1];
    if (me == 0)
        STORE(link, 1, relaxed);
    if (me == 0 && means == RELEASE_ACQUIRE)
        STORE(published, 1, release);
    else if (me == 0)
        STORE(published, 1, relaxed);
    if (me == 0 || !LOAD(published, acquire))
        return;
    STORE(link, 2, relaxed);
    if (LOAD(link, relaxed) != 2)
        schedule_find(FOUND_BAD_RESULT, "has lost its store");
}

/* Without means, the waker wakes before it stores. */
static void sleep_and_wake(unsigned me, enum means means)
{
    word_t *flag = &shared.flags[0];
    while (me == 0 && !LOAD(flag, relaxed))
        lgi_os_sleep(flag, 0, NULL);
    if (me == 1 && means == NOTHING)
        lgi_os_wake(flag);
    if (me == 1)
        STORE(flag, 1, relaxed);
    if (me == 1 && means != NOTHING)
        lgi_os_wake(flag);
}

/* Without means, the owner frees the block without waiting for its guest. */
static void lend_and_free(unsigned me, enum means means)
{
    if (me == 1) {
        word_t *block;
        while (!(block = LOAD(&shared.pointer, acquire)))
            lgi_os_yield();
        STORE(block, 1, release);
        return;
    }
    word_t *block = lgi_alloc(sizeof *block);
    STORE(&shared.pointer, block, release);
    while (means != NOTHING && !LOAD(block, acquire))
        lgi_os_yield();
    lgi_free((void *)block, sizeof *block);
}

static const struct litmus tests[] = {
    {"store buffering, release and acquire", store_buffering, {0}, FOUND_BAD_RESULT},
    {"store buffering, seq_cst", store_buffering, {SEQ_CST, SEQ_CST}, 0},
    {"store buffering, full fences", store_buffering, {FULL_FENCE, FULL_FENCE}, 0},
    {"store buffering, one full fence", store_buffering, {FULL_FENCE, NOTHING}, FOUND_BAD_RESULT},
    {"store buffering, light and heavy", store_buffering, {LIGHT, HEAVY}, 0},
    {"store buffering, full and heavy", store_buffering, {FULL_FENCE, HEAVY}, 0},
    {"store buffering, light and light", store_buffering, {LIGHT, LIGHT}, FOUND_BAD_RESULT},
    {"store buffering, light and full", store_buffering, {LIGHT, FULL_FENCE}, FOUND_BAD_RESULT},
    {"store buffering, heavy alone", store_buffering, {NOTHING, HEAVY}, FOUND_BAD_RESULT},
    {"message, release and acquire", message_passing, {RELEASE_ACQUIRE, RELEASE_ACQUIRE}, 0},
    {"message, release alone", message_passing, {RELEASE_ACQUIRE, NOTHING}, FOUND_RACE},
    {"message, acquire alone", message_passing, {NOTHING, RELEASE_ACQUIRE}, FOUND_RACE},
    {"two stores, ordered", store_after_store, {RELEASE_ACQUIRE}, 0},
    {"two stores, unordered", store_after_store, {0}, FOUND_BAD_RESULT},
    {"wake after the store", sleep_and_wake, {NOTHING, RELEASE_ACQUIRE}, 0},
    {"wake before the store", sleep_and_wake, {0}, FOUND_OTHER_STUCK},
    {"free after the last use", lend_and_free, {RELEASE_ACQUIRE}, 0},
    {"free at once", lend_and_free, {0}, FOUND_BAD_MEMORY},
};

static void run_thread(void)
{
    if (fiber_current == 0)
        schedule_start_others();
    current->program(fiber_current, current->means[fiber_current]);
}

static unsigned findings_with(struct effort effort)
{
    unsigned findings = 0;
    for (search_begin(effort); search_next(); findings |= schedule.findings) {
        memory_restart(false);
        heap_restart();
        kernel_restart((struct kernel){.cpus = 2});
        shared = (struct shared){0};
        schedule_run(2, run_thread);
    }
    return findings;
}

bool run_litmus_tests(void)
{
    bool all_right = true;
    for (current = tests; current < tests + sizeof tests / sizeof *tests; current++) {
        bool right = findings_with((struct effort){4, 0}) == current->findings &&
                     findings_with((struct effort){0, 1000}) == current->findings;
        printf("%-40s %-9s %s\n", current->name, current->findings ? "fails" : "is safe",
               right ? "ok" : "NOT AS THE CHECKER SAYS");
        all_right &= right;
    }
    return all_right;
}
