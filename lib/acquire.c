/* The general acquire: errors, recursion, hand-off and contexts, for every algorithm. */
#include "request.h"

#include "detached.h"
#include "detectors.h"
#include "timed.h"

enum { NOT_SETTLED = -1 };

struct hold *lgi_own_hold(struct lock *lock, uint32_t control)
{
    struct hold *hold = lgi_thread_find(lock);
    if (hold && is_hold_of(hold, control))
        return hold;
    if (hold)
        lgi_thread_discard(hold);
    return NULL;
}

/* For a holder that has `hold` already. */
static int acquire_again(const struct request *request, struct hold *hold, uint32_t control)
{
    if (hold->shared == request->shared && (request->shared || control & CONTROL_RECURSIVE)) {
        if (hold->repeats == LG_RECURSION_MAX - 1)
            return EAGAIN;
        hold->repeats++;
        return 0;
    }
    if (request->only_try)
        return EBUSY;
    /* Another thread may end a hand-off hold, so its acquirer waits like anyone else. */
    return control & CONTROL_HANDOFF && !request->context ? NOT_SETTLED : EDEADLK;
}

static int settle_if_held(const struct request *request, word_t *list, uint32_t control)
{
    if (!list) {
        if (owns_as_thread(request->lock, control))
            return request->only_try ? EBUSY : EDEADLK;
        struct hold *hold = lgi_own_hold(request->lock, control);
        return hold ? acquire_again(request, hold, control) : NOT_SETTLED;
    }
    if (LOAD(list, relaxed) == 0)
        return NOT_SETTLED;
    struct latch *latch = lgi_detached_latch(list);
    latch_enter(latch);
    struct hold *hold = lgi_detached_find(list, thread_id(), request->context != NULL);
    int result = hold ? acquire_again(request, hold, control) : NOT_SETTLED;
    latch_leave(latch);
    return result;
}

static int run_protocol(const struct request *request, const struct protocol *protocol, void *state,
                        struct context *me)
{
    protocol_step *try = request->shared ? protocol->try_acquire_shared : protocol->try_acquire;
    if (request->only_try)
        return try(state, me);
    if (request->deadline && protocol->acquire_until)
        return protocol->acquire_until(state, me, request->deadline);
    if (request->deadline)
        return lgi_try_until(request->lock, try, state, me, request->deadline);
    lgi_pass_gate(request->lock, me);
    return (request->shared ? protocol->acquire_shared : protocol->acquire)(state, me);
}

static void keep(struct hold *hold, word_t *list)
{
    if (!list) {
        lgi_thread_record(hold);
        return;
    }
    struct latch *latch = lgi_detached_latch(list);
    latch_enter(latch);
    lgi_detached_add(list, hold);
    latch_leave(latch);
}

static int acquire_with_record(const struct request *request, word_t *list, uint32_t control)
{
    struct hold *hold = lgi_thread_take_spare();
    if (!hold)
        return ENOMEM;
    prepare_hold(hold, control);
    hold->state = state_of(request->lock, hold->protocol);
    hold->shared = request->shared;
    hold->detached = list != NULL;
    hold->repeats = request->repeats & LG_RECURSION_MAX;
    int error = run_protocol(request, hold->protocol, hold->state, &hold->context);
    if (error) {
        hold->repeats = 0;
        lgi_thread_put_spare(hold);
        return error;
    }
    STORE(&hold->lock, request->lock, relaxed);
    keep(hold, list);
    return 0;
}

/* Any thread may release it once it names a thread, so that waits until the protocol is done. */
static int acquire_for_handoff(const struct request *request)
{
    struct context me = {.id = ADAPTIVE_IN_TRANSIT, .habit = lgi_self.as_owner.habit};
    int error = run_protocol(request, &lgi_adaptive, request->lock, &me);
    lgi_self.as_owner.habit = me.habit;
    if (!error)
        STORE(&request->lock->adaptive.owner, thread_id(), release); /* see seize_from_thread */
    return error;
}

static int acquire_registered(const struct request *request)
{
    if (control_of(request->lock) == 0 && lgi_lock_bind(request->lock) != 0)
        return ENOMEM;
    uint32_t control = control_of(request->lock);
    if (control == CONTROL_HANDOFF_ADAPTIVE && !request->context)
        return acquire_for_handoff(request);
    word_t *list = detached_list(request, control);
    int result = settle_if_held(request, list, control);
    if (result != NOT_SETTLED)
        return result;
    if (control == CONTROL_PLAIN_ADAPTIVE && !list)
        return run_protocol(request, &lgi_adaptive, request->lock, &lgi_self.as_owner);
    return acquire_with_record(request, list, control);
}

static int acquire(const struct request *request)
{
    notice_fork();
    uint32_t control = request->lock ? control_of(request->lock) : CONTROL_DESTROYED;
    if (!is_usable(control))
        return EINVAL;
    if (request->shared && !lgi_lock_protocol(control)->acquire_shared)
        return ENOTSUP;
    int error = lgi_thread_register();
    if (!error)
        error = acquire_registered(request);
    notice_exit();
    return error;
}

int lgi_acquire(const struct request *request)
{
    return runs_under(RACE_DETECTORS) ? lgi_detectors_acquire(request, acquire) : acquire(request);
}

int lgi_acquire_until(struct request *request, clockid_t clock, const struct timespec *deadline)
{
    struct deadline until;
    if (!lgi_deadline_from(clock, deadline, &until))
        return EINVAL;
    request->deadline = &until;
    int error = lgi_acquire(request);
    request->deadline = NULL;
    return error;
}

bool lg_is_held(const lg_lock_t *public_lock)
{
    WATCH_SCOPE(UNWATCHED);
    struct lock *lock = lock_of(public_lock);
    notice_fork();
    uint32_t control = lock ? control_of(lock) : 0;
    if (!is_bound(control))
        return false;
    if (names_its_owner(control))
        return owns_as_thread(lock, control);
    if (!(control & CONTROL_HANDOFF))
        return lgi_own_hold(lock, control) != NULL;
    struct latch *latch = lgi_detached_latch(&lock->handed_off);
    latch_enter(latch);
    bool held = lgi_detached_find(&lock->handed_off, thread_id(), false) != NULL;
    latch_leave(latch);
    return held;
}
