/* The holds and waits of a liblockguard that the program uses. */
#include "base/observer.h"

#include "../profile/waits.h"
#include "../reporting/kernel.h"
#include "../reporting/library.h"
#include "../setup.h"
#include "../waiting.h"
#include "hang.h"
#include "held.h"
#include "order.h"
#include "track.h"

#include <errno.h>

static const struct lock_ops ops = {.type = LOCK_LOCKGUARD};

/* With every algorithm, a waiting writer sooner or later keeps new readers out. */
static uint32_t how_of(unsigned flags)
{
    return LOCK_LOCKGUARD | HOW_WRITERS_FIRST | (flags & OBSERVED_READ ? HOW_READ : 0) |
           (flags & OBSERVED_TRY ? HOW_TRY : 0) | (flags & OBSERVED_TIMED ? HOW_TIMED : 0) |
           (flags & OBSERVED_ROBUST ? HOW_ROBUST : 0) |
           (flags & OBSERVED_PROCESS_SHARED ? HOW_PROCESS_SHARED : 0);
}

/* A journal outlasts the library's own strings, which may be a plug-in's. */
static struct call lasting_acquire(const struct observed_call *call)
{
    static const char *const names[][2] = {{"lg_acquire", "lg_acquire_shared"},
                                           {"lg_try_acquire", "lg_try_acquire_shared"},
                                           {"lg_acquire_until", "lg_acquire_shared_until"}};
    size_t form = call->flags & OBSERVED_TRY ? 1 : call->flags & OBSERVED_TIMED ? 2 : 0;
    return (struct call){names[form][(call->flags & OBSERVED_READ) != 0], call->call_site};
}

static OUT_OF_LINE int wait_for(const struct observed_call *call, observed_acquire *perform,
                                void *request)
{
    struct waiting waiting = {.ops = &ops,
                              .lock = (void *)call->lock,
                              .call = {call->function, call->call_site},
                              .how = how_of(call->flags) | HOW_STRICT |
                                     (call->flags & OBSERVED_DETACHED ? HOW_DETACHED : 0)};
    char name[LG_NAME_MAX + 1];
    if (profile != NULL && call->get_name != NULL &&
        call->get_name(call->lock, name, sizeof name) == 0 && name[0] != '\0')
        waiting.name = name;
    waiting.algorithm = call->algorithm;
    waiting_begin(&waiting);
    int error = EBUSY;
    /* Asleep, it would never notice a stall. */
    bool polls =
        policy.stall != 0 && (call->flags & (OBSERVED_ASLEEP | OBSERVED_TIMED)) == OBSERVED_ASLEEP;
    for (; polls && !waiting.has_stalled && (error = perform(request, true)) == EBUSY; kernel_nap())
        waiting_look_now();
    if (error == EBUSY && call->flags & OBSERVED_ASLEEP && !waiting_may_sleep(&waiting))
        hang_check(NULL, false);
    if (error == EBUSY)
        error = perform(request, false);
    waiting_end(&waiting);
    return error;
}

static int acquire(const struct observed_call *call, observed_acquire *perform, void *request)
{
    struct journal *journal = journal_open();
    if (journal != NULL)
        journal->namer = call->get_name;
    profile_wait_end(); /* of a condition */
    if (call->flags & OBSERVED_NEW)
        track_forget(call->lock);
    int error = perform(request, true);
    if (error == EBUSY && !(call->flags & OBSERVED_TRY))
        error = wait_for(call, perform, request);
    if ((error == 0 || error == EOWNERDEAD) && !(call->flags & OBSERVED_DETACHED))
        track_taken(call->lock, how_of(call->flags), lasting_acquire(call));
    return error;
}

static void release(const struct observed_call *call)
{
    if (!(call->flags & OBSERVED_DETACHED))
        track_release(call->lock);
    const char *name = call->flags & OBSERVED_READ ? "lg_release_shared" : "lg_release";
    track_released(call->lock, (struct call){name, call->call_site});
}

static void reset(const struct observed_call *call)
{
    bool destroys = call->flags & OBSERVED_DESTROY;
    held_check_reset(call->lock, destroys ? CAUSE_DESTROYED : CAUSE_INITIALISED,
                     (struct call){call->function, call->call_site});
    /* lg_destroy leaves a held lock as it is, and any other needs lg_init before its next use. */
    if (!destroys)
        track_forget(call->lock);
    else if (policy.checks & CHECK_ORDER)
        order_forget(call->lock);
}

static void await_signal(const void *cond, const char *function, const void *call_site)
{
    profile_cond_wait(cond, (struct call){function, call_site});
}

const struct observer *lockguard_run_observer(const void *origin)
{
    static const struct observer observer = {acquire, release, reset, waiting_look_now,
                                             await_signal};
    if (library_is_our_own(origin))
        return NULL;
    preload_ready();
    return policy.checks != 0 || profile != NULL ? &observer : NULL;
}
