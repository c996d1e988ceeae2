/*
 * How a protocol waits: it spins briefly, then sleeps until a wake for the address. Whoever makes
 * the condition true calls wake_one, wake_all or wake_tagged afterwards. The condition is
 * evaluated until it holds and not again, so it may be the very operation that takes a lock.
 */
#ifndef LG_WAIT_H
#define LG_WAIT_H

#include "parking.h"

/* Outlasts a wake-up, or two threads that had slept once would keep each other sleeping. */
#define SPIN_TIME (30 * MICROSECOND)

/*
 * How one holder waits, and what it has learned. Spinning in vain keeps the very thread that it
 * waits for off a CPU, so each failure doubles the number of waits that go without.
 */
struct wait_habit {
    uint32_t last_wait_end; /* adaptive: low bits of the monotonic clock */
    uint8_t collisions;     /* adaptive: waits in a row that began right after the previous one */
    uint8_t failed_spins;   /* in a row */
    uint8_t spins_to_skip;
    bool spin_only;
};

static inline bool should_spin(struct wait_habit *habit)
{
    if (habit->spins_to_skip == 0)
        return lgi_os_cpus() > 1;
    habit->spins_to_skip--;
    return false;
}

static inline bool learn_from_spin(struct wait_habit *habit, bool succeeded)
{
    if (succeeded)
        habit->failed_spins = 0;
    else if (habit->failed_spins < 8)
        habit->failed_spins++;
    habit->spins_to_skip = (uint8_t)((1U << habit->failed_spins) / 2);
    return succeeded;
}

struct wait {
    struct waiter waiter;
    struct wait_habit *habit;
    int64_t spin_until; /* 0: not decided yet */
    uint32_t pauses, delay;
    enum { WAIT_SPINNING, WAIT_LISTENING, WAIT_SLEPT } phase;
};

void lgi_wait_begin(struct wait *wait, struct wait_habit *habit, const void *address, uint32_t tag);
/* While spinning, the delay doubles from step to step, up to `ceiling` pauses. */
void lgi_wait_step(struct wait *wait, uint32_t ceiling);
void lgi_wait_end(struct wait *wait);

#define AWAIT_WITH(habit, address, tag, ceiling, condition)                                        \
    do {                                                                                           \
        if (LIKELY(condition))                                                                     \
            break;                                                                                 \
        struct wait wait_;                                                                         \
        lgi_wait_begin(&wait_, habit, address, tag);                                               \
        do                                                                                         \
            lgi_wait_step(&wait_, ceiling);                                                        \
        while (!(condition));                                                                      \
        lgi_wait_end(&wait_);                                                                      \
    } while (0)

#define AWAIT(me, address, condition) AWAIT_WITH(&(me)->habit, address, 0, 1, condition)
#define AWAIT_TAGGED(me, address, tag, condition)                                                  \
    AWAIT_WITH(&(me)->habit, address, tag, 1, condition)
#define AWAIT_BACKING_OFF(me, address, ceiling, condition)                                         \
    AWAIT_WITH(&(me)->habit, address, 0, ceiling, condition)

#endif
