/*
 * How a protocol waits: it spins briefly, then sleeps until a wake for the address. Whoever makes
 * the condition true calls wake_one, wake_all or wake_tagged afterwards. The condition is
 * evaluated until it holds and not again, so it may be the very operation that takes a lock.
 */
#ifndef LG_WAIT_H
#define LG_WAIT_H

#include "habit.h"
#include "parking.h"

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

/* Marks a function that has been split off so that the uncontended path needs no stack frame. */
#define WAITS NOINLINE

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
