/*
 * The measured loops, for C and C++. Each is inlined into a copy for one lock, where its function
 * arguments are constants, so the lock is called or inlined just as in its users' own code.
 */
#ifndef BENCH_LOOPS_H
#define BENCH_LOOPS_H

#include <string.h>

#include "../../tools/common/measure.h"
#include "bench.h"

#define INLINED static inline __attribute__((always_inline))

struct layout {
    size_t slot_size, counter_offset;
};

INLINED bool still(const struct course *course, int phase)
{
    return __atomic_load_n(&course->phase, __ATOMIC_RELAXED) == phase;
}

INLINED uint64_t empty_loop(struct runner *runner, int phase, call_t *acquire, call_t *release)
{
    const struct course *course = runner->course;
    void *lock = course->slots, *node = runner->node;
    uint64_t holds = 0;

    for (; still(course, phase); holds++) {
        acquire(lock, &node);
        release(lock, &node);
    }
    runner->node = node;
    return holds;
}

INLINED void one_hold(struct runner *runner, char *lock, uint64_t *counter, bool reading,
                      bool timed, call_t *acquire, call_t *release)
{
    uint64_t asked = timed ? now_ns() : 0;

    acquire(lock, &runner->node);
    uint64_t granted = timed ? now_ns() : 0;
    work_inside(runner, counter, reading);
    release(lock, &runner->node);
    if (timed)
        histogram_add(&runner->waits, granted - asked);
}

INLINED uint64_t plain_loop(struct runner *runner, int phase, struct layout layout, bool timed,
                            call_t *acquire, call_t *release, call_t *acquire_shared,
                            call_t *release_shared)
{
    const struct course *course = runner->course;
    const struct load load = runner->load;
    uint64_t holds = 0;

    for (; still(course, phase); holds++) {
        size_t slot = load.locks > 1 ? random_below(&runner->dice, load.locks) : 0;
        char *lock = (char *)course->slots + slot * layout.slot_size;
        uint64_t *counter = (uint64_t *)(lock + layout.counter_offset);

        if (load.reads && random_below(&runner->dice, 100) < load.reads)
            one_hold(runner, lock, counter, true, timed, acquire_shared, release_shared);
        else
            one_hold(runner, lock, counter, false, timed, acquire, release);
        if (load.outside)
            work_outside(runner);
    }
    return holds;
}

INLINED uint64_t held_loop(struct runner *runner, int phase, size_t slot_size, call_t *acquire,
                           call_t *release)
{
    const struct course *course = runner->course;
    char *slots = (char *)course->slots;
    unsigned locks = runner->load.locks;
    uint64_t holds = 0;

    do {
        for (size_t i = 0; i < locks; i++)
            acquire(slots + i * slot_size, &runner->node);
        for (size_t i = 0; i < locks; i++)
            release(slots + course->order[i] * slot_size, &runner->node);
        holds += locks;
    } while (still(course, phase));
    return holds;
}

INLINED uint64_t two_holds_loop(struct runner *runner, int phase, call_t *acquire_outer,
                                call_t *release_outer, call_t *acquire_inner, call_t *release_inner)
{
    const struct course *course = runner->course;
    char *outer = (char *)course->slots;
    char *inner = outer + (runner->load.locks > 1 ? course->slot_size : 0);
    uint64_t nests = 0;

    for (; still(course, phase); nests++) {
        acquire_outer(outer, &runner->node);
        acquire_inner(inner, &runner->node);
        release_inner(inner, &runner->node);
        release_outer(outer, &runner->node);
    }
    return nests;
}

INLINED uint64_t nested_loop(struct runner *runner, int phase, call_t *acquire, call_t *release,
                             call_t *acquire_shared, call_t *release_shared)
{
    const char *nest = runner->load.nest;

    if (strcmp(nest, "w") == 0)
        return empty_loop(runner, phase, acquire, release);
    if (strcmp(nest, "r") == 0)
        return empty_loop(runner, phase, acquire_shared, release_shared);
    if (strcmp(nest, "ww") == 0)
        return two_holds_loop(runner, phase, acquire, release, acquire, release);
    if (strcmp(nest, "rw") == 0)
        return two_holds_loop(runner, phase, acquire_shared, release_shared, acquire, release);
    if (strcmp(nest, "rr") != 0)
        fail("--nest takes w, r, ww, rw or rr, not %s", nest);
    return two_holds_loop(runner, phase, acquire_shared, release_shared, acquire_shared,
                          release_shared);
}

/* The lock in the slot is left alone: this one is on the stack, as a short-lived one would be. */
INLINED uint64_t lifetime_loop(struct runner *runner, int phase,
                               void (*init)(void *lock, const struct load *load), call_t *acquire,
                               call_t *release, call_t *destroy)
{
    const struct course *course = runner->course;
    APART char lock[SPACING];
    uint64_t lives = 0;

    for (; still(course, phase); lives++) {
        init(lock, &runner->load);
        acquire(lock, &runner->node);
        release(lock, &runner->node);
        destroy(lock, &runner->node);
    }
    return lives;
}

INLINED uint64_t unheard_signal_loop(struct runner *runner, int phase, condition_call_t *signal)
{
    const struct course *course = runner->course;
    void *condition = course->condition;
    uint64_t signals = 0;

    for (; still(course, phase); signals++)
        signal(condition);
    return signals;
}

INLINED uint64_t ping_pong_loop(struct runner *runner, int phase, call_t *acquire, call_t *release,
                                wait_call_t *wait, condition_call_t *signal)
{
    struct course *course = runner->course;
    void *lock = course->slots;
    uint64_t turns = 0;

    for (bool going = true; going; turns += going) {
        acquire(lock, &runner->node);
        while ((going = still(course, phase)) && course->turn != runner->index)
            wait(course->condition, lock);
        course->turn = !runner->index;
        signal(course->condition);
        release(lock, &runner->node);
    }
    return turns;
}

/* Defines id_name() as one call on `lock`, or on `node` too. */
#define CALL(id, name, type, ...)                                                                  \
    static inline void id##_##name(void *slot, void **node)                                        \
    {                                                                                              \
        __typeof__(type) *lock = (__typeof__(type) *)slot;                                         \
        (void)node;                                                                                \
        __VA_ARGS__;                                                                               \
    }

#define LOOP(name, ...)                                                                            \
    static __attribute__((aligned(64))) uint64_t name(struct runner *runner, int phase)            \
    {                                                                                              \
        return __VA_ARGS__;                                                                        \
    }

/*
 * Defines id_subject from id_init, id_acquire and id_release. `shared` is the id whose acquire and
 * release make a read hold, which for a mutex is its own.
 */
#define SUBJECT(id, name, type, shared, extras)                                                    \
    struct id##_slot {                                                                             \
        type lock;                                                                                 \
        uint64_t counter;                                                                          \
    };                                                                                             \
    static const struct layout id##_layout = {sizeof(struct id##_slot),                            \
                                              offsetof(struct id##_slot, counter)};                \
    LOOP(id##_empty, empty_loop(runner, phase, id##_acquire, id##_release))                        \
    LOOP(id##_plain, plain_loop(runner, phase, id##_layout, false, id##_acquire, id##_release,     \
                                shared##_acquire, shared##_release))                               \
    LOOP(id##_timed, plain_loop(runner, phase, id##_layout, true, id##_acquire, id##_release,      \
                                shared##_acquire, shared##_release))                               \
    LOOP(id##_held,                                                                                \
         held_loop(runner, phase, sizeof(struct id##_slot), id##_acquire, id##_release))           \
    LOOP(id##_nested, nested_loop(runner, phase, id##_acquire, id##_release, shared##_acquire,     \
                                  shared##_release))                                               \
    static const struct subject id##_subject = {name,                                              \
                                                sizeof(struct id##_slot),                          \
                                                offsetof(struct id##_slot, counter),               \
                                                id##_init,                                         \
                                                id##_acquire,                                      \
                                                id##_release,                                      \
                                                shared##_acquire,                                  \
                                                shared##_release,                                  \
                                                id##_empty,                                        \
                                                id##_plain,                                        \
                                                id##_timed,                                        \
                                                id##_held,                                         \
                                                id##_nested,                                       \
                                                extras}

/* Defines id_lifetime, which needs id_destroy too. */
#define LIFETIME_LOOP(id)                                                                          \
    LOOP(id##_lifetime,                                                                            \
         lifetime_loop(runner, phase, id##_init, id##_acquire, id##_release, id##_destroy))

/* From condition_wait, condition_signal and condition_broadcast: the last members of the extras. */
#define CONDITION_LOOPS(id)                                                                        \
    LOOP(id##_ping_pong, ping_pong_loop(runner, phase, id##_acquire, id##_release, condition_wait, \
                                        condition_signal))                                         \
    LOOP(id##_unheard_signal, unheard_signal_loop(runner, phase, condition_signal))
#define CONDITION_EXTRAS(id)                                                                       \
    id##_ping_pong, id##_unheard_signal, condition_wait, condition_signal, condition_broadcast

#endif
