/* The general acquire and release, which every public call can fall back on. */
#ifndef LG_REQUEST_H
#define LG_REQUEST_H

#include "thread.h"
#include "topology.h"

struct lg_context {
    struct lock *lock;
    word_t holds; /* see detached.h */
};

struct request {
    struct lock *lock;
    lg_context_t *context; /* NULL: the holder is the calling thread */
    bool shared;

    /* For an acquire: */
    bool only_try;
    const struct deadline *deadline;

    /* For a release: */
    bool either_mode;
    bool wholly;          /* however often it was acquired */
    const char *function; /* these two go into the report */
    const void *call_site;
    pid_t wrong_mode_of; /* set on a refusal: the thread whose hold is in the other mode, or 0 */

    /* What a release made wholly has taken away, and an acquire restores. */
    uint32_t repeats;
};

/* Only in a public function. */
#define THIS_CALL .function = __func__, .call_site = __builtin_return_address(0)

int lgi_acquire(const struct request *request);
/* Checks a user's deadline and acquires with it. */
int lgi_acquire_until(struct request *request, clockid_t clock, const struct timespec *deadline);
int lgi_cond_wait_until(lg_cond_t *cond, struct request request, clockid_t clock,
                        const struct timespec *deadline);
int lgi_release_unreported(struct request *request);
/* Reports the misuse if `error` is EPERM. Returns `error`. */
int lgi_report_refusal(const struct request *request, int error);

static inline int release_or_report(struct request *request)
{
    int error = lgi_release_unreported(request);
    return error ? lgi_report_refusal(request, error) : 0;
}

/* The list in which the holder's hold is, or NULL if the thread keeps it. */
static inline word_t *detached_list(const struct request *request, uint32_t control)
{
    if (request->context)
        return &request->context->holds;
    return control & CONTROL_HANDOFF ? &request->lock->handed_off : NULL;
}

/* The calling thread's record of this lock, if it has one. */
struct hold *lgi_own_hold(struct lock *lock, uint32_t control);

/* Readies a hold for the calling thread. True if that lasts for more acquires of this kind. */
static inline bool prepare_hold(struct hold *hold, uint32_t control)
{
    STORE(&hold->control, control, relaxed);
    hold->protocol = protocol_of(control);
    STORE(&hold->thread, thread_id(), relaxed);
    STORE(&hold->tid, (uint32_t)lgi_self.tid, relaxed);
    set_user(hold, lgi_self.user);
    hold->context.habit.spin_only = control & CONTROL_SPIN;
    hold->context.leave_nothing = control & CONTROL_LEAVE_NOTHING;
    return !(hold->protocol->info.traits & LG_TRAIT_NUMA) || lgi_locate(&hold->context);
}

#endif
