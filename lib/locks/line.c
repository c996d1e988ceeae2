#include "line.h"

/* How long the first in line lets others overtake it, where the protocol promises no order. */
#define PATIENCE (250 * MICROSECOND)

static bool keeps_order(const struct applicant *applicant)
{
    return applicant->protocol->info.traits & LG_TRAIT_FIFO;
}

static bool is_closed(word_t *gate)
{
    return LOAD(gate, relaxed) & GATE_CLOSED;
}

/* One thread at a time. A read-modify-write keeps intact what the rest of the word has released. */
static void set_gate(word_t *gate, bool closed)
{
    if (is_closed(gate) != closed)
        FETCH_ADD(gate, GATE_CLOSED, relaxed);
}

static int try_protocol(const struct applicant *applicant)
{
    const struct protocol *protocol = applicant->protocol;
    protocol_step *try = applicant->shared ? protocol->try_acquire_shared : protocol->try_acquire;
    return try(applicant->state, applicant->me);
}

static int wait_in_protocol(const struct applicant *applicant)
{
    const struct protocol *protocol = applicant->protocol;
    protocol_step *acquire = applicant->shared ? protocol->acquire_shared : protocol->acquire;
    return acquire(applicant->state, applicant->me);
}

/* One thread too many is told at once, as the protocol would. */
static int stop_at_gate(const struct applicant *applicant)
{
    const struct protocol *protocol = applicant->protocol;
    return !protocol->has_place || protocol->has_place(applicant->state, applicant->me) ? EBUSY
                                                                                        : EAGAIN;
}

/* True if it is the first. */
static bool join(const struct applicant *applicant, struct waiter *waiter)
{
    struct bucket *bucket = lgi_bucket_open(applicant->gate);
    bool is_first = lgi_queue_add(bucket, waiter, AWAITS_TURN);
    if (is_first && keeps_order(applicant))
        set_gate(applicant->gate, true);
    bucket_close(bucket);
    return is_first;
}

static void leave(const struct applicant *applicant, struct waiter *waiter)
{
    struct bucket *bucket = lgi_bucket_open(applicant->gate);
    bool was_first = lgi_queue_first(bucket, applicant->gate, AWAITS_TURN) == waiter;
    struct waiter *next = lgi_queue_remove(bucket, waiter);
    if (was_first)
        set_gate(applicant->gate, next && keeps_order(applicant));
    word_t *sleeper = was_first && next ? rouse(next) : NULL;
    bucket_close(bucket);
    retire(waiter);
    if (sleeper)
        lgi_os_wake(sleeper);
}

static int try_until(const struct applicant *applicant, const struct deadline *deadline)
{
    struct wait wait;
    lgi_wait_begin(&wait, &applicant->me->habit, applicant->gate, 0);
    wait.deadline = deadline;
    int error;
    while ((error = try_protocol(applicant)) == EBUSY && time_left(deadline) > 0)
        lgi_wait_step(&wait, NO_BACKOFF);
    lgi_wait_end(&wait);
    return error == EBUSY ? ETIMEDOUT : error;
}

static int try_as_first(const struct applicant *applicant, const struct deadline *deadline)
{
    if (!keeps_order(applicant) && time_left(deadline) > PATIENCE) {
        struct deadline soon = {CLOCK_MONOTONIC, monotonic_now() + PATIENCE};
        int error = try_until(applicant, &soon);
        if (error != ETIMEDOUT)
            return error;
        set_gate(applicant->gate, true);
    }
    return try_until(applicant, deadline);
}

static int wait_in_line(const struct applicant *applicant, const struct deadline *deadline)
{
    struct wait wait;
    lgi_wait_begin(&wait, &applicant->me->habit, applicant->gate, 0);
    wait.deadline = deadline;
    bool is_first = join(applicant, &wait.waiter) || lgi_wait_until_woken(&wait);
    if (!deadline && !keeps_order(applicant)) {
        leave(applicant, &wait.waiter);
        return wait_in_protocol(applicant);
    }
    int error = ETIMEDOUT;
    if (is_first)
        error = deadline ? try_as_first(applicant, deadline) : wait_in_protocol(applicant);
    leave(applicant, &wait.waiter);
    return error;
}

int lgi_line_try(const struct applicant *applicant)
{
    if (is_closed(applicant->gate))
        return stop_at_gate(applicant);
    int error = try_protocol(applicant);
    if (error)
        line_wake(applicant->gate);
    return error;
}

/* Most waits end sooner than joining and leaving the line would. */
static int try_briefly(const struct applicant *applicant, const struct deadline *deadline)
{
    int error = lgi_line_try(applicant);
    if (error != EBUSY || keeps_order(applicant))
        return error;
    struct wait wait;
    lgi_wait_begin(&wait, &applicant->me->habit, applicant->gate, 0);
    while (error == EBUSY && !is_closed(applicant->gate) && time_left(deadline) > 0 &&
           lgi_wait_spin(&wait, NO_BACKOFF))
        error = lgi_line_try(applicant);
    lgi_wait_end(&wait);
    return error;
}

int lgi_line_acquire(const struct applicant *applicant, const struct deadline *deadline)
{
    if (!deadline && !is_closed(applicant->gate))
        return wait_in_protocol(applicant);
    int error = deadline ? try_briefly(applicant, deadline) : stop_at_gate(applicant);
    if (error != EBUSY)
        return error;
    return time_left(deadline) > 0 ? wait_in_line(applicant, deadline) : ETIMEDOUT;
}
