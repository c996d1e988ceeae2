#include "timed.h"

#define CLOSE_GATE_AFTER (200 * MICROSECOND)
/* Naps last an eighth of the wait so far, which bounds both the delay and the CPU time. */
#define NAP_FRACTION 8
#define LONGEST_NAP (4 * MILLISECOND)

bool lgi_deadline_from(clockid_t clock, const struct timespec *time, struct deadline *deadline)
{
    if ((clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME) || !time || time->tv_nsec < 0 ||
        time->tv_nsec >= SECOND)
        return false;
    int64_t seconds = time->tv_sec;
    deadline->clock = clock;
    if (seconds < 0)
        deadline->at = 0;
    else if (seconds >= FOREVER / SECOND)
        deadline->at = FOREVER;
    else
        deadline->at = seconds * SECOND + time->tv_nsec;
    return true;
}

static uint32_t with_gate_moved(uint32_t control)
{
    return (control & ~(uint32_t)CONTROL_GATE) | ((control + CONTROL_GATE_CLOSED) & CONTROL_GATE);
}

/* Moves are read-modify-writes, so that control_of still pairs with the lock's binding. */
static bool close_gate(struct lock *lock)
{
    uint32_t control = LOAD(&lock->control, relaxed);
    return !(control & CONTROL_GATE_CLOSED) &&
           CAS(&lock->control, control, with_gate_moved(control), relaxed);
}

static void open_gate(struct lock *lock)
{
    (void)SWAP(&lock->control, with_gate_moved(LOAD(&lock->control, relaxed)), relaxed);
    wake_all(&lock->control);
}

void lgi_pass_gate(struct lock *lock, struct context *me)
{
    /* One opening is enough, or timed acquires in a row could keep this thread out. */
    uint32_t found = LOAD(&lock->control, relaxed);
    if (found & CONTROL_GATE_CLOSED)
        AWAIT(me, &lock->control, LOAD(&lock->control, relaxed) != found);
}

static void pause_between_tries(const struct context *me, int64_t waited, int64_t left)
{
    if (waited < SPIN_TIME && lgi_os_cpus() > 1)
        PAUSE();
    else if (me->habit.spin_only)
        lgi_os_yield();
    else
        lgi_os_nap(least(waited / NAP_FRACTION, least(LONGEST_NAP, left)));
}

int lgi_try_until(struct lock *lock, protocol_step *try, void *state, struct context *me,
                  const struct deadline *deadline)
{
    int error = try(state, me);
    if (error != EBUSY)
        return error;
    bool has_gate = false;
    for (int64_t began = monotonic_now(), left; error == EBUSY && (left = time_left(deadline)) > 0;
         error = try(state, me)) {
        int64_t waited = monotonic_now() - began;
        if (!has_gate && waited >= CLOSE_GATE_AFTER)
            has_gate = close_gate(lock);
        pause_between_tries(me, waited, left);
    }
    if (has_gate)
        open_gate(lock);
    return error == EBUSY ? ETIMEDOUT : error;
}
