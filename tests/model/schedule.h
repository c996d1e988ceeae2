/*
 * One schedule: runs the simulated threads, one step at a time, until all are done or something is
 * found. Usually a thread runs until it waits, and then the next in turn does.
 */
#ifndef MODEL_SCHEDULE_H
#define MODEL_SCHEDULE_H

#include "relacy.h"
#include "seam.h"
#include "search.h"

#include "fiber.h"

enum finding {
    FOUND_EXCLUSION = 1 << 0,
    FOUND_STRAY_STUCK = 1 << 1, /* a stray release never returns */
    FOUND_OTHER_STUCK = 1 << 2, /* a thread that never misbehaved waits for ever */
    FOUND_LATER_STUCK = 1 << 3, /* the misbehaving thread does, in a call that is in order */
    FOUND_RACE = 1 << 4,
    FOUND_BAD_MEMORY = 1 << 5,
    FOUND_BAD_RESULT = 1 << 6,
    FOUND_STALL = 1 << 7, /* a wake-up is lost, though a timer makes up for it */
    FOUND_ANY = (1 << 8) - 1,
};

enum thread_state {
    THREAD_UNBORN,
    THREAD_RUNS,
    THREAD_YIELDS, /* until another thread changes a value, or none can run */
    THREAD_NAPS,   /* until it is woken, or none can run, or as a deviation */
    THREAD_SLEEPS, /* until it is woken */
    THREAD_DONE,
};

struct thread {
    enum thread_state state;
    /* Stands for all that the thread has done and read, and so for its whole state. */
    uint64_t history;
    const volatile void *waits_on;
    unsigned roles; /* see lgi_os_sleep_as */
    const struct site *last_site;
    enum finding if_stuck;
};

struct schedule {
    struct thread threads[MAX_THREADS];
    unsigned thread_count;
    unsigned findings;
    unsigned tolerated; /* findings after which the schedule goes on */
    bool tracing;
};

extern struct schedule schedule;

static inline struct thread *this_thread(void)
{
    return &schedule.threads[fiber_current];
}

static inline void remember(uint64_t value)
{
    this_thread()->history = mix(this_thread()->history, value);
}

/* For state outside the memory model: makes the order of its users part of their histories. */
static inline void take_turn(uint64_t *order)
{
    remember(*order);
    *order = this_thread()->history;
}

/* Thread 0 runs `body` alone until it starts the others, which then run it too. */
void schedule_run(unsigned threads, void (*body)(void));
void schedule_start_others(void);
/* Comes before each step that other threads can tell from the ones around it. */
void schedule_step(const struct site *site);
/* True if ended by schedule_wake. */
bool schedule_wait(enum thread_state state, const volatile void *on);
/* False if there was nobody to wake. */
bool schedule_wake_roles(const volatile void *on, unsigned roles, unsigned count);

static inline void schedule_wake(const volatile void *on, unsigned count)
{
    schedule_wake_roles(on, EVERY_ROLE, count);
}

void schedule_note_change(void);

__attribute__((format(printf, 2, 3))) void schedule_find(enum finding finding, const char *format,
                                                         ...);
__attribute__((format(printf, 1, 2))) void schedule_print(const char *format, ...);
#define TRACE(...) (UNLIKELY(schedule.tracing) ? schedule_print(__VA_ARGS__) : (void)0)

static inline const char *file_of(const struct site *site)
{
    const char *slash = strrchr(site->file, '/');
    return slash ? slash + 1 : site->file;
}

#endif
