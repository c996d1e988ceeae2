/* The general release: finds the caller's hold, and has everything else refused. */
#include "request.h"

#include "detached.h"
#include "detectors.h"

/* Neither a thread's id nor a hold's, nor adaptive's mark for a lock in transit. */
#define NOBODY (THREAD_ID_BIT - 1)

enum verdict { REFUSED, STILL_HELD, LAST_RELEASE };

static enum verdict judge(struct request *request, struct hold *hold)
{
    if (!hold)
        return REFUSED;
    if (hold->shared != request->shared && !request->either_mode) {
        request->wrong_mode_of = (pid_t)LOAD(&hold->tid, relaxed);
        return REFUSED;
    }
    bool is_last = hold->repeats == 0 || request->wholly;
    announce_release(request->lock, hold->shared, is_last);
    if (!is_last) {
        hold->repeats--;
        return STILL_HELD;
    }
    request->repeats = hold->repeats;
    hold->repeats = 0;
    return LAST_RELEASE;
}

static protocol_step *release_step(const struct protocol *protocol, bool shared)
{
    return shared ? protocol->release_shared : protocol->release;
}

/* The lock may be gone when this returns. */
static int end(struct hold *hold)
{
    STORE(&hold->lock, NULL, relaxed);
    int error = release_step(hold->protocol, hold->shared)(hold->state, &hold->context);
    lgi_thread_put_spare(hold);
    return error;
}

/*
 * It is the protocol's remedy that refuses. It gets the context that a program written against the
 * protocol would pass, so the unguarded build shows the original's behaviour.
 */
static int release_stray(const struct request *request, uint32_t control, struct hold *hold)
{
    struct context nobody = {.id = NOBODY};
    if (!GUARDED && lgi_thread_register() == 0 && !hold) {
        hold = lgi_self.newest;
        set_user(hold, lgi_self.user);
    }
    const struct protocol *protocol = protocol_of(control);
    return release_step(protocol, request->shared)(state_of(request->lock, protocol),
                                                   hold ? &hold->context : &nobody);
}

static int release_named(struct request *request, uint32_t control)
{
    struct lock *lock = request->lock;
    if (!(control & CONTROL_HANDOFF ? seize_from_thread(lock) : owns_as_thread(lock, control)))
        return release_stray(request, control, NULL);
    announce_release(lock, false, true);
    return adaptive_leave(&lock->adaptive);
}

static int release_kept(struct request *request, uint32_t control)
{
    struct hold *hold = lgi_own_hold(request->lock, control);
    enum verdict verdict = judge(request, hold);
    if (verdict == STILL_HELD)
        return 0;
    if (verdict == REFUSED)
        return release_stray(request, control, hold);
    lgi_thread_unrecord(hold);
    return end(hold);
}

static int release_detached(struct request *request, word_t *list)
{
    struct latch *latch = lgi_detached_latch(list);
    latch_enter(latch);
    struct hold *hold = lgi_detached_find(list, thread_id(), true);
    enum verdict verdict = judge(request, hold);
    if (verdict == LAST_RELEASE)
        lgi_detached_remove(list, hold);
    latch_leave(latch);
    if (verdict == LAST_RELEASE)
        return end(hold);
    return verdict == STILL_HELD ? 0 : EPERM;
}

int lgi_release_unreported(struct request *request)
{
    WATCH_SCOPE(UNWATCHED);
    notice_fork();
    uint32_t control = request->lock ? control_of(request->lock) : CONTROL_DESTROYED;
    if (!is_usable(control))
        return EINVAL;
    if (request->shared && !lgi_lock_protocol(control)->release_shared)
        return ENOTSUP;

    word_t *list = detached_list(request, control);
    int error = EPERM;
    if (names_its_owner(control) && !request->context)
        error = release_named(request, control);
    else if (is_bound(control))
        error = list ? release_detached(request, list) : release_kept(request, control);
    notice_exit();
    return error;
}
