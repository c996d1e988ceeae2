/*
 * The calls of a thread that is itself the holder, with the two cases that skip the general path:
 * a plain adaptive lock, and any other lock while the thread has no other on record.
 */
#include "request.h"

#ifdef HAVE_SYS_SINGLE_THREADED_H
#include <sys/single_threaded.h>
#define SINGLE_THREADED __libc_single_threaded
#else
#define SINGLE_THREADED false
#endif

#define ENTRY_POINT __attribute__((aligned(CACHE_LINE)))

enum how { EXCLUSIVE = 0, SHARED = 1, ONLY_TRY = 2 };

static inline bool is_fast_adaptive(struct lock *lock)
{
    return lock && LOAD(&lock->control, relaxed) == lgi_self.fast_control;
}

static inline bool take_adaptive(struct lock *lock)
{
    uint32_t id = lgi_self.id;
    if (UNLIKELY(SINGLE_THREADED)) {
        if (!adaptive_is_owner(&lock->adaptive, 0))
            return false;
        STORE(&lock->adaptive.owner, id, relaxed);
        LIGHT_FENCE(); /* pairs with a signal handler: the critical section stays below */
    } else if (UNLIKELY(!adaptive_take(&lock->adaptive, id))) {
        return false;
    }
    if (GUARDED)
        lgi_self.owned++;
    return true;
}

static NOINLINE int acquire_generally(struct lock *lock, enum how how)
{
    return lgi_acquire(
        &(struct request){.lock = lock, .shared = how & SHARED, .only_try = how & ONLY_TRY});
}

static inline protocol_step *acquire_step(const struct protocol *protocol, enum how how)
{
    if (how & SHARED)
        return how & ONLY_TRY ? protocol->try_acquire_shared : protocol->acquire_shared;
    return how & ONLY_TRY ? protocol->try_acquire : protocol->acquire;
}

static inline int acquire_first(struct lock *lock, enum how how)
{
    struct thread *self = &lgi_self;
    uint32_t control = lock ? control_of(lock) : 0;
    if (self->fast_control == NO_FAST_PATH || self->first_lock || self->recorded ||
        !is_bound(control) || control == CONTROL_PLAIN_ADAPTIVE ||
        control & (CONTROL_HANDOFF | CONTROL_GATE_CLOSED) ||
        !acquire_step(protocol_of(control), how))
        return acquire_generally(lock, how);

    struct hold *hold = self->first;
    prepare_hold(hold, control);
    locate_hold(hold);
    hold->state = state_of(lock, hold->protocol);
    hold->shared = how & SHARED;
    hold->detached = false;
    int error = acquire_step(hold->protocol, how)(hold->state, &hold->context);
    if (LIKELY(!error)) {
        STORE(&hold->lock, lock, relaxed);
        self->first_lock = lock;
    }
    return error;
}

static NOINLINE int acquire_other(struct lock *lock)
{
    return acquire_first(lock, EXCLUSIVE);
}

static NOINLINE int release_generally(struct lock *lock, bool shared, const void *call_site)
{
    return release_or_report(&(struct request){
        .lock = lock,
        .shared = shared,
        .function = shared ? "lg_release_shared" : "lg_release",
        .call_site = call_site,
    });
}

/* Reads nothing from the lock, whose cache line a waiter has probably taken. */
static inline bool ends_first(struct lock *lock, bool shared)
{
    struct thread *self = &lgi_self;
    if (self->first_lock != lock || !lock || self->first->shared != shared || self->first->repeats)
        return false;
    self->first_lock = NULL;
    STORE(&self->first->lock, NULL, relaxed);
    return true;
}

ENTRY_POINT int lg_acquire(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    if (UNLIKELY(!is_fast_adaptive(lock)))
        return acquire_other(lock);
    return take_adaptive(lock) ? 0 : acquire_generally(lock, EXCLUSIVE);
}

ENTRY_POINT int lg_release(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    struct thread *self = &lgi_self;
    if (UNLIKELY(ends_first(lock, false)))
        return self->first->protocol->release(self->first->state, &self->first->context);
    if (UNLIKELY(!is_fast_adaptive(lock)) ||
        (GUARDED && UNLIKELY(!adaptive_is_owner(&lock->adaptive, self->id))))
        return release_generally(lock, false, __builtin_return_address(0));
    if (GUARDED)
        self->owned--;
    return adaptive_leave(&lock->adaptive);
}

int lg_try_acquire(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    if (is_fast_adaptive(lock))
        return take_adaptive(lock) ? 0 : EBUSY;
    return acquire_first(lock, ONLY_TRY);
}

int lg_acquire_until(lg_lock_t *lock, clockid_t clock, const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){.lock = lock_of(lock)}, clock, deadline);
}

ENTRY_POINT int lg_acquire_shared(lg_lock_t *lock)
{
    return acquire_first(lock_of(lock), SHARED);
}

ENTRY_POINT int lg_release_shared(lg_lock_t *lock)
{
    struct thread *self = &lgi_self;
    if (UNLIKELY(!ends_first(lock_of(lock), true)))
        return release_generally(lock_of(lock), true, __builtin_return_address(0));
    return self->first->protocol->release_shared(self->first->state, &self->first->context);
}

int lg_try_acquire_shared(lg_lock_t *lock)
{
    return acquire_first(lock_of(lock), SHARED | ONLY_TRY);
}

int lg_acquire_shared_until(lg_lock_t *lock, clockid_t clock, const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){.lock = lock_of(lock), .shared = true}, clock,
                             deadline);
}
