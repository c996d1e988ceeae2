#include "wait.h"

/* Reading the clock costs about one pause, and most waits end before the first reading. */
#ifndef PAUSES_PER_CLOCK_READING
#define PAUSES_PER_CLOCK_READING 32
#endif

void lgi_wait_begin(struct wait *wait, struct wait_habit *habit, const void *address, uint32_t tag)
{
    lgi_park_init(&wait->waiter, address, tag);
    wait->habit = habit;
    wait->spin_until = 0;
    wait->pauses = 0;
    wait->delay = 1;
    wait->phase = WAIT_SPINNING;
}

/* False when it is time to give up the CPU. */
static bool spin(struct wait *wait, uint32_t ceiling)
{
    if (wait->pauses >= PAUSES_PER_CLOCK_READING) {
        wait->pauses = 0;
        if (wait->spin_until == 0) {
            if (!should_spin(wait->habit))
                return false;
            wait->spin_until = monotonic_now() + SPIN_TIME;
        } else if (monotonic_now() >= wait->spin_until) {
            wait->spin_until = 0;
            return learn_from_spin(wait->habit, false);
        }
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
    if (wait->phase != WAIT_SPINNING)
        lgi_park_leave(&wait->waiter);
    else if (wait->spin_until != 0)
        learn_from_spin(wait->habit, true);
}
