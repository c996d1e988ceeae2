#include "wait.h"

/* Reading the clock costs about one pause, and most waits end before the first reading. */
#ifndef PAUSES_PER_CLOCK_READING
#define PAUSES_PER_CLOCK_READING 32
#endif
/*
 * The long spin outlasts a wake-up, or two threads that had slept once would keep each other
 * sleeping. The short one is for a queue with more threads than CPUs, where spinning only keeps
 * the next holder off its CPU.
 */
#define LONG_SPIN (30 * MICROSECOND)
#define SHORT_SPIN 0

void lgi_wait_begin(struct wait *wait, struct wait_habit *habit, const void *address, uint32_t tag)
{
    lgi_park_init(&wait->waiter, address, tag);
    wait->habit = habit;
    wait->began = 0;
    wait->pauses = 0;
    wait->delay = 1;
    wait->phase = WAIT_SPINNING;
}

/* False when it is time to give up the CPU. */
static bool spin(struct wait *wait, uint32_t ceiling)
{
    if (wait->pauses >= PAUSES_PER_CLOCK_READING) {
        int64_t now = monotonic_now();
        if (wait->began == 0)
            wait->began = now;
        wait->pauses = 0;
        bool brief = wait->habit->slept_long || lgi_os_cpus() == 1;
        if (now - wait->began >= (brief ? SHORT_SPIN : LONG_SPIN))
            return false;
    }
    uint32_t delay = wait->delay < ceiling ? wait->delay : ceiling;
    for (uint32_t i = 0; i < delay; i++)
        PAUSE();
    wait->pauses += delay;
    wait->delay = 2 * delay;
    return true;
}

void lgi_wait_step(struct wait *wait, uint32_t ceiling)
{
    if (wait->phase == WAIT_SPINNING && spin(wait, ceiling))
        return;
    if (wait->habit->spin_only) {
        lgi_os_yield(); /* the holder may need this CPU, and always does under valgrind */
    } else if (wait->phase == WAIT_LISTENING) {
        lgi_park_sleep(&wait->waiter, NULL, FOREVER);
        wait->phase = WAIT_SLEPT;
    } else {
        lgi_park_listen(&wait->waiter);
        wait->phase = WAIT_LISTENING;
    }
}

void lgi_wait_end(struct wait *wait)
{
    if (wait->phase == WAIT_SPINNING) {
        wait->habit->slept_long = false;
        return;
    }
    lgi_park_leave(&wait->waiter);
    wait->habit->slept_long = monotonic_now() - wait->began > LONG_SPIN;
}
