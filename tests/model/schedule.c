#include "schedule.h"

#include <stdarg.h>
#include <stdio.h>

/* Honest schedules take a few hundred steps. */
#define MOST_STEPS 20000
/* A loop that never yields gives way after so many steps. */
#define TIME_SLICE 400
/* A timer runs out after so many steps, even if spinners keep each other busy. */
#define LONGEST_NAP 2000
/* After so many yields in a row with no change and no timer, nothing will ever change. */
#define MOST_IDLE_YIELDS 100

struct schedule schedule;

static void (*thread_body)(void);
static unsigned steps, slice_ends, idle_yields;
static bool just_switched;

static void print_line(const char *format, va_list arguments)
{
    printf("  %*sT%u ", 4 * (int)fiber_current, "", fiber_current);
    vprintf(format, arguments);
    putchar('\n');
}

void schedule_print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line(format, arguments);
    va_end(arguments);
}

void schedule_find(enum finding finding, const char *format, ...)
{
    schedule.findings |= finding;
    if (schedule.tracing) {
        va_list arguments;
        va_start(arguments, format);
        fputs("FOUND:", stdout);
        print_line(format, arguments);
        va_end(arguments);
    }
    if (!(schedule.tolerated & finding))
        fiber_switch(MAIN_FIBER);
}

/* Whichever threads are not done now will never be. */
static void end_schedule(void)
{
    for (unsigned i = 0; i < schedule.thread_count; i++) {
        const struct thread *thread = &schedule.threads[i];
        if (thread->state == THREAD_DONE)
            continue;
        schedule.findings |= thread->if_stuck;
        if (schedule.tracing && thread->last_site)
            printf("FOUND: T%u waits for ever, after %s:%d\n", i, file_of(thread->last_site),
                   thread->last_site->line);
    }
    fiber_switch(MAIN_FIBER);
}

static uint64_t whole_state(void)
{
    uint64_t state = fiber_current;
    for (unsigned i = 0; i < schedule.thread_count; i++)
        state = mix(state, schedule.threads[i].history + schedule.threads[i].state);
    return state;
}

/* Appends the threads in one of `states`, in turn from `first`. */
static unsigned list_threads(unsigned *list, unsigned count, unsigned first, unsigned states)
{
    for (unsigned i = 0, thread = first; i < schedule.thread_count; i++, thread++) {
        if (thread >= schedule.thread_count)
            thread = 0;
        if (states >> schedule.threads[thread].state & 1)
            list[count++] = thread;
    }
    return count;
}

static void run_thread(unsigned thread)
{
    if (schedule.threads[thread].state == THREAD_NAPS)
        idle_yields = 0;
    if (schedule.threads[thread].state == THREAD_YIELDS && ++idle_yields > MOST_IDLE_YIELDS)
        end_schedule();
    schedule.threads[thread].state = THREAD_RUNS;
    if (thread == fiber_current)
        return;
    just_switched = true;
    slice_ends = steps + TIME_SLICE;
    fiber_switch(thread);
}

static void rouse_all(enum thread_state state)
{
    for (unsigned i = 0; i < schedule.thread_count; i++)
        if (schedule.threads[i].state == state)
            schedule.threads[i].state = THREAD_RUNS;
}

static void run_next(unsigned first)
{
    if (++steps > MOST_STEPS)
        end_schedule();
    if (steps % LONGEST_NAP == 0)
        rouse_all(THREAD_NAPS);
    unsigned list[MAX_THREADS];
    unsigned running = list_threads(list, 0, first, 1 << THREAD_RUNS);
    unsigned waking = 1 << THREAD_NAPS | (running ? 0 : 1 << THREAD_YIELDS);
    unsigned count = list_threads(list, running, first, waking);
    if (count == 0)
        end_schedule();
    run_thread(list[search_choose(CHOICE_THREAD, count)]);
}

void schedule_step(const struct site *site)
{
    if (search_has_seen(whole_state(), just_switched))
        fiber_switch(MAIN_FIBER);
    just_switched = false;
    run_next(fiber_current + (steps >= slice_ends));
    remember((uintptr_t)site);
    if (site)
        this_thread()->last_site = site;
}

bool schedule_wait(enum thread_state state, const volatile void *on)
{
    struct thread *me = this_thread();
    me->state = state;
    me->waits_on = on;
    remember(state);
    run_next(fiber_current + 1);
    bool woken = on && !me->waits_on;
    me->waits_on = NULL;
    me->roles = EVERY_ROLE;
    remember(woken);
    return woken;
}

bool schedule_wake_roles(const volatile void *on, unsigned roles, unsigned count)
{
    unsigned list[MAX_THREADS], waiting = 0;
    for (unsigned i = 0; i < schedule.thread_count; i++)
        if (schedule.threads[i].waits_on == on && schedule.threads[i].roles & roles)
            list[waiting++] = i;
    unsigned first = count < waiting ? search_choose(CHOICE_THREAD, waiting) : 0;
    for (unsigned i = 0; i < waiting && i < count; i++) {
        struct thread *thread = &schedule.threads[list[(first + i) % waiting]];
        thread->waits_on = NULL;
        thread->state = THREAD_RUNS;
        remember(thread->history);
    }
    return waiting > 0;
}

void schedule_note_change(void)
{
    idle_yields = 0;
    rouse_all(THREAD_YIELDS);
}

void schedule_start_others(void)
{
    for (unsigned i = 1; i < schedule.thread_count; i++) {
        schedule.threads[i].state = THREAD_RUNS;
        relacy_clock(i)[0] = relacy_clock(0)[0];
    }
    run_thread(search_choose(CHOICE_FREE, schedule.thread_count));
}

static void live(void)
{
    thread_body();
    schedule_wait(THREAD_DONE, NULL);
}

void schedule_run(unsigned threads, void (*body)(void))
{
    for (unsigned i = 0; i < threads; i++)
        schedule.threads[i] =
            (struct thread){.history = i, .roles = EVERY_ROLE, .if_stuck = FOUND_OTHER_STUCK};
    schedule.thread_count = threads;
    schedule.findings = 0;
    thread_body = body;
    steps = idle_yields = 0;
    relacy_restart();
    fibers_restart(threads, live);
    run_thread(0);
}
