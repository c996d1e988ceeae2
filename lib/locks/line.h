/*
 * Deadlines for protocols whose waiters cannot leave the queue. A timed acquire waits in a line in
 * front of the protocol, which it can leave. Only the first in line tries, and it sleeps between
 * tries until a release wakes it.
 *
 * A try needs the protocol's queue to drain, so the line has a gate, which is a bit in a word of
 * the lock. While it is closed, blocking acquires line up too, and tries fail.
 *
 *                           the gate is closed                a blocking acquire leaves the line
 *    FIFO protocol    while anyone is in line                 once it has the lock
 *    any other        while the first is out of patience      once it is first
 *
 * So a FIFO protocol keeps its order, and the others keep their speed.
 */
#ifndef LG_LINE_H
#define LG_LINE_H

#include "protocol.h"

#define GATE_CLOSED (UINT32_C(1) << 31)

struct applicant {
    word_t *gate;
    const struct protocol *protocol;
    void *state;
    struct context *me;
    bool shared;
};

/* A caller that has found the gate open may call the protocol's acquire or try instead. */
int lgi_line_acquire(const struct applicant *applicant, const struct deadline *deadline);
int lgi_line_try(const struct applicant *applicant);

/*
 * Must follow each release and each failed try, as either may have made the first in line fail.
 * That the gate was open before says nothing. It reads nothing from the lock, and returns 0.
 */
static inline int line_wake(const word_t *gate)
{
    return wake_one(gate);
}

#endif
