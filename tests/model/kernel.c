#include "kernel.h"

#include "schedule.h"
#include "weak-memory.h"

#define PAUSE_TIME (25 * MICROSECOND)
#define YIELD_TIME (300 * MICROSECOND)
/* Nobody has to wait so long, so a sleep that only its timer would end is a lost wake-up. */
#define AS_GOOD_AS_FOR_EVER SECOND
/* What the library has to assume where it has no heavy fence. */
#define STORES_SETTLE_WITHIN (4 * MILLISECOND)

static struct kernel kernel;
static int64_t clocks[MAX_THREADS];
static uint64_t clock_order, fence_order;
static bool sleeps_long[MAX_THREADS];
static unsigned fences_asked;

void kernel_restart(struct kernel wanted)
{
    kernel = wanted;
    for (unsigned i = 0; i < MAX_THREADS; i++) {
        clocks[i] = SECOND;
        sleeps_long[i] = false;
    }
    clock_order = fence_order = 0;
    fences_asked = 0;
}

/*
 * Each thread has a clock of its own, as a shared one would tell apart schedules that are otherwise
 * equal. Where heavy fences are refused, the library compares times of different threads.
 */
static int64_t advance_clock(int64_t by)
{
    if (kernel.heavy_fences == FENCES_GRANTED)
        return clocks[fiber_current] += by;
    take_turn(&clock_order);
    if ((clocks[0] + by) / STORES_SETTLE_WITHIN != clocks[0] / STORES_SETTLE_WITHIN)
        memory_settle();
    return clocks[0] += by;
}

static void advance_clock_to(int64_t time)
{
    int64_t left = time - advance_clock(0);
    advance_clock(left > 0 ? left : 0);
}

int64_t lgi_os_now(clockid_t clock)
{
    static const int64_t per_reading[PACES] = {600 * MICROSECOND, 60 * MICROSECOND, 20};
    (void)clock;
    return advance_clock(per_reading[kernel.pace]);
}

void model_pause(void)
{
    advance_clock(PAUSE_TIME);
}

/* As by a signal whose handler returns only when the other threads are done. */
static void stop_until_alone(void)
{
    TRACE("is stopped");
    for (unsigned i = 0; i < schedule.thread_count; i++)
        while (i != fiber_current && !kernel.has_finished(i))
            schedule_wait(THREAD_SLEEPS, &schedule.threads[i]);
}

static bool is_interrupted(void)
{
    bool stops = kernel.may_stop && fiber_current == 1 && search_choose(CHOICE_FREE, 2);
    if (!stops && !search_choose(CHOICE_SPURIOUS, 2))
        return false;
    TRACE("is interrupted in its sleep");
    remember(CHOICE_SPURIOUS + stops);
    if (stops) {
        kernel.may_stop = false;
        stop_until_alone();
    }
    return true;
}

static bool others_sleep_long(void)
{
    for (unsigned i = 0; i < schedule.thread_count; i++) {
        enum thread_state state = schedule.threads[i].state;
        if (i != fiber_current && state != THREAD_DONE && state != THREAD_SLEEPS &&
            !(state == THREAD_NAPS && sleeps_long[i]))
            return false;
    }
    return true;
}

/* Only a stale value excuses a waiter that needs such a timer to find its lock free. */
static void end_long_sleep(void)
{
    if (others_sleep_long() && !memory_was_stale() && kernel.could_go_on && kernel.could_go_on())
        schedule_find(FOUND_STALL, "has slept on a free lock until its timer");
    memory_settle();
}

enum awakening lgi_os_sleep_as(word_t *word, uint32_t expected, unsigned roles,
                               const struct deadline *deadline)
{
    schedule_step(NULL);
    if (memory_newest(word) != expected || is_interrupted())
        return NOT_WOKEN;
    int64_t length = deadline ? deadline->at - advance_clock(0) : FOREVER;
    bool timed = length < AS_GOOD_AS_FOR_EVER, is_long = length >= STORES_SETTLE_WITHIN;
    TRACE("sleeps on %p%s", (void *)word, !timed ? "" : is_long ? ", with a timer" : ", briefly");
    this_thread()->roles = roles;
    sleeps_long[fiber_current] = is_long;
    bool woken = schedule_wait(timed ? THREAD_NAPS : THREAD_SLEEPS, word);
    sleeps_long[fiber_current] = false;
    if (woken || !deadline)
        return WOKEN;
    TRACE("times out");
    if (is_long)
        end_long_sleep();
    advance_clock_to(deadline->at);
    return TIMED_OUT;
}

bool lgi_os_wake_some(word_t *word, unsigned roles, int count)
{
    schedule_step(NULL);
    TRACE("wakes %p in roles %#x", (void *)word, roles);
    bool found = schedule_wake_roles(word, roles, (unsigned)count);
    remember(found);
    return found;
}

void lgi_os_nap(int64_t nanoseconds)
{
    int64_t until = advance_clock(0) + nanoseconds;
    TRACE("naps");
    schedule_wait(THREAD_NAPS, NULL);
    advance_clock_to(until);
}

void lgi_os_yield(void)
{
    schedule_wait(THREAD_YIELDS, NULL);
    advance_clock(YIELD_TIME);
}

bool lgi_os_heavy_fence(void)
{
    schedule_step(NULL);
    take_turn(&fence_order);
    bool granted = kernel.heavy_fences == FENCES_GRANTED ||
                   (kernel.heavy_fences == FENCES_GRANTED_ONCE && fences_asked == 0) ||
                   (kernel.heavy_fences == FENCES_RATIONED && fences_asked % 2 == 1);
    TRACE("heavy fence %s", granted ? "granted" : "refused");
    fences_asked++;
    if (granted)
        memory_heavy_fence();
    return granted;
}

unsigned lgi_os_cpus(void)
{
    return kernel.cpus;
}

unsigned model_bucket_bits(void)
{
    return kernel.one_bucket ? 0 : MOST_BUCKET_BITS;
}
