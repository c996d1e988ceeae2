#include "kernel.h"

#include "buckets.h"
#include "schedule.h"
#include "weak-memory.h"

#define PAUSE_TIME (25 * MICROSECOND)
#define YIELD_TIME (300 * MICROSECOND)
/* Nobody has to wait so long, so a sleep that only its timer would end is a lost wake-up. */
#define AS_GOOD_AS_FOR_EVER SECOND
/* What the library has to assume where the heavy fence is refused. */
#define STORES_SETTLE_WITHIN (4 * MILLISECOND)

static struct kernel kernel;
static int64_t clocks[MAX_THREADS];
static uint64_t clock_order, fence_order;
static bool has_fenced;

void kernel_restart(struct kernel wanted)
{
    kernel = wanted;
    for (unsigned i = 0; i < MAX_THREADS; i++)
        clocks[i] = SECOND;
    clock_order = fence_order = 0;
    has_fenced = false;
}

/*
 * Each thread has a clock of its own, as a shared one would tell apart schedules that are otherwise
 * equal. Only without heavy fences does time order anything.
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

bool lgi_os_sleep(word_t *word, uint32_t expected, const struct deadline *deadline)
{
    schedule_step(NULL);
    if (memory_newest(word) != expected)
        return true;
    if (search_choose(CHOICE_SPURIOUS, 2)) {
        TRACE("is interrupted in its sleep");
        remember(CHOICE_SPURIOUS);
        return true;
    }
    bool timed = deadline && deadline->at - advance_clock(0) < AS_GOOD_AS_FOR_EVER;
    TRACE("sleeps on %p%s", (void *)word, timed ? ", with a timer" : "");
    if (schedule_wait(timed ? THREAD_NAPS : THREAD_SLEEPS, word) || !deadline)
        return true;
    TRACE("times out");
    advance_clock_to(deadline->at);
    return false;
}

void lgi_os_wake(word_t *word)
{
    schedule_step(NULL);
    TRACE("wakes %p", (void *)word);
    schedule_wake(word, 1);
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
                   (kernel.heavy_fences == FENCES_GRANTED_ONCE && !has_fenced);
    TRACE("heavy fence %s", granted ? "granted" : "refused");
    has_fenced = true;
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
