/* Holders that are not threads. A context only names its lock and lists its hold. */
#include "request.h"

#include "base/memory.h"
#include "detached.h"

/* A NULL context makes a request without a lock, which gets EINVAL. */
#define THROUGH(holder) .lock = (holder) ? (holder)->lock : NULL, .context = (holder)

int lg_context_new(lg_lock_t *lock, lg_context_t **context)
{
    WATCH_SCOPE(UNWATCHED);
    if (!lock || !context || !is_usable(control_of(lock_of(lock))))
        return EINVAL;
    notice_fork();
    lg_context_t *made = lgi_alloc(sizeof *made);
    if (!made)
        return ENOMEM;
    made->lock = lock_of(lock);
    *context = made;
    return 0;
}

int lg_context_free(lg_context_t *context)
{
    WATCH_SCOPE(UNWATCHED);
    if (!context)
        return EINVAL;
    notice_fork();
    struct latch *latch = lgi_detached_latch(&context->holds);
    latch_enter(latch);
    bool holds = detached_newest(&context->holds) != NULL;
    latch_leave(latch);
    if (holds)
        return EBUSY;
    lgi_free(context, sizeof *context);
    return 0;
}

int lg_context_acquire(lg_context_t *context)
{
    return lgi_acquire(&(struct request){THROUGH(context)});
}

int lg_context_try_acquire(lg_context_t *context)
{
    return lgi_acquire(&(struct request){THROUGH(context), .only_try = true});
}

int lg_context_acquire_until(lg_context_t *context, clockid_t clock,
                             const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){THROUGH(context)}, clock, deadline);
}

int lg_context_release(lg_context_t *context)
{
    return release_or_report(&(struct request){THROUGH(context), THIS_CALL, .either_mode = true});
}

int lg_context_acquire_shared(lg_context_t *context)
{
    return lgi_acquire(&(struct request){THROUGH(context), .shared = true});
}

int lg_context_try_acquire_shared(lg_context_t *context)
{
    return lgi_acquire(&(struct request){THROUGH(context), .shared = true, .only_try = true});
}

int lg_context_acquire_shared_until(lg_context_t *context, clockid_t clock,
                                    const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){THROUGH(context), .shared = true}, clock, deadline);
}

int lg_context_release_shared(lg_context_t *context)
{
    return release_or_report(&(struct request){THROUGH(context), THIS_CALL, .shared = true});
}
