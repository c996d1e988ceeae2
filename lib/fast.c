/*
 * The calls of a thread that is itself the holder. Plain adaptive locks, and the newest hold of any
 * other lock, skip the general path. A taken branch is a tenth of the cost here, hence the hints.
 */
#include "request.h"

#include "base/prefetch.h"

#ifdef HAVE_SYS_SINGLE_THREADED_H
#include <sys/single_threaded.h>
#define SINGLE_THREADED __libc_single_threaded
#else
#define SINGLE_THREADED false
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define ENTRY_POINT __attribute__((aligned(CACHE_LINE)))

enum how { EXCLUSIVE = 0, SHARED = 1, ONLY_TRY = 2 };

static inline bool is_fast_adaptive(struct lock *lock)
{
    return LIKELY(lock) && LIKELY(LOAD(&lock->control, relaxed) == lgi_self.fast_control);
}

static inline bool take_adaptive(struct lock *lock)
{
    if (LIKELY(!SINGLE_THREADED))
        return LIKELY(adaptive_take(&lock->adaptive, thread_id()));
    if (UNLIKELY(!adaptive_is_owner(&lock->adaptive, 0)))
        return false;
    STORE(&lock->adaptive.owner, thread_id(), relaxed);
    LIGHT_FENCE(); /* pairs with a signal handler: the critical section stays below */
    return true;
}

static inline bool is_fast_handoff(struct lock *lock)
{
    return lock && LOAD(&lock->control, relaxed) == (lgi_self.fast_control | CONTROL_HANDOFF);
}

static NOINLINE int acquire_otherwise(struct lock *lock, enum how how)
{
    if (!(how & SHARED) && is_fast_handoff(lock) && take_adaptive(lock))
        return 0;
    return lgi_acquire(
        &(struct request){.lock = lock, .shared = how & SHARED, .only_try = how & ONLY_TRY});
}

static inline protocol_step *acquire_step(const struct protocol *protocol, enum how how)
{
    if (how & SHARED)
        return how & ONLY_TRY ? protocol->try_acquire_shared : protocol->acquire_shared;
    return how & ONLY_TRY ? protocol->try_acquire : protocol->acquire;
}

/* With `newest` idle and prepared. */
static ALWAYS_INLINE int acquire_prepared(struct lock *lock, uint32_t control, enum how how)
{
    struct hold *hold = lgi_self.newest;
    protocol_step *step = acquire_step(hold->protocol, how);
    if (how & SHARED && UNLIKELY(!step))
        return ENOTSUP;
    void *state = hold->state = state_of(lock, hold->protocol);
    STORE(&hold->control, control, relaxed);
    hold->repeats = 0;
    hold->shared = how & SHARED;
    hold->detached = false;
    /* Set first and read back, so that only one register has to survive the call. */
    lgi_self.newest_lock = lock;
    int error = step(state, &hold->context);
    if (LIKELY(!error))
        STORE(&lgi_self.newest->lock, lgi_self.newest_lock, relaxed);
    else
        lgi_self.newest_lock = NULL;
    return error;
}

static NOINLINE int prepare_and_acquire(struct lock *lock, uint32_t control, enum how how)
{
    struct thread *self = &lgi_self;
    if (is_bound(control) && !names_its_owner(control))
        self->prefetches = false;
    if (self->fast_control == NO_FAST_PATH || !is_bound(control) ||
        control == CONTROL_PLAIN_ADAPTIVE || control & (CONTROL_HANDOFF | CONTROL_GATE_CLOSED) ||
        lgi_thread_find(lock) || (self->newest_lock && !lgi_thread_set_newest_aside()))
        return acquire_otherwise(lock, how);
    bool lasts = prepare_hold(self->newest, control);
    self->ready_kind = lasts && !self->recorded ? control & CONTROL_KIND : NO_FAST_PATH;
    return acquire_prepared(lock, control, how);
}

static ALWAYS_INLINE int acquire_newest(struct lock *lock, enum how how)
{
    if (UNLIKELY(!lock))
        return EINVAL;
    uint32_t control = control_of(lock);
    if (UNLIKELY((control & CONTROL_KIND) != lgi_self.ready_kind) || UNLIKELY(lgi_self.newest_lock))
        return prepare_and_acquire(lock, control, how);
    return acquire_prepared(lock, control, how);
}

static ENTRY_POINT NOINLINE int acquire_other(struct lock *lock)
{
    return acquire_newest(lock, EXCLUSIVE);
}

static NOINLINE int contend(struct lock *lock)
{
    if (adaptive_is_owner(&lock->adaptive, thread_id()))
        return EDEADLK;
    return lgi_adaptive_contend(&lock->adaptive, &lgi_self.as_owner, NULL);
}

static NOINLINE int release_otherwise(struct lock *lock, bool shared, const void *call_site)
{
    if (!shared && is_fast_handoff(lock) && seize_from_thread(lock))
        return adaptive_leave(&lock->adaptive);
    return release_or_report(&(struct request){
        .lock = lock,
        .shared = shared,
        .function = shared ? "lg_release_shared" : "lg_release",
        .call_site = call_site,
    });
}

/* Reads nothing from the lock, whose cache line a waiter has probably taken. */
static ALWAYS_INLINE int release_newest(struct lock *lock, bool shared, const void *call_site)
{
    struct hold *hold = lgi_self.newest;
    if (UNLIKELY(!lock) || UNLIKELY(hold->shared != shared) || UNLIKELY(hold->repeats))
        return release_otherwise(lock, shared, call_site);
    lgi_self.newest_lock = NULL;
    STORE(&hold->lock, NULL, relaxed);
    const struct protocol *protocol = hold->protocol;
    return (shared ? protocol->release_shared : protocol->release)(hold->state, &hold->context);
}

ENTRY_POINT int lg_acquire(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    /* Else a cold lock's line would come twice: to read the control word, and to write. */
    if (LIKELY(lgi_self.prefetches))
        PREFETCH_TO_WRITE(lock);
    if (UNLIKELY(!is_fast_adaptive(lock)))
        return acquire_other(lock);
    return LIKELY(take_adaptive(lock)) ? 0 : contend(lock);
}

ENTRY_POINT int lg_release(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    if (UNLIKELY(lgi_self.newest_lock == lock))
        return release_newest(lock, false, __builtin_return_address(0));
    if (is_fast_adaptive(lock) &&
        (!GUARDED || LIKELY(adaptive_is_owner(&lock->adaptive, thread_id()))))
        return adaptive_leave(&lock->adaptive);
    return release_otherwise(lock, false, __builtin_return_address(0));
}

int lg_try_acquire(lg_lock_t *public_lock)
{
    struct lock *lock = lock_of(public_lock);
    if (is_fast_adaptive(lock))
        return take_adaptive(lock) ? 0 : EBUSY;
    return acquire_newest(lock, ONLY_TRY);
}

int lg_acquire_until(lg_lock_t *lock, clockid_t clock, const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){.lock = lock_of(lock)}, clock, deadline);
}

ENTRY_POINT int lg_acquire_shared(lg_lock_t *lock)
{
    return acquire_newest(lock_of(lock), SHARED);
}

ENTRY_POINT int lg_release_shared(lg_lock_t *lock)
{
    if (LIKELY(lgi_self.newest_lock == lock_of(lock)))
        return release_newest(lock_of(lock), true, __builtin_return_address(0));
    return release_otherwise(lock_of(lock), true, __builtin_return_address(0));
}

int lg_try_acquire_shared(lg_lock_t *lock)
{
    return acquire_newest(lock_of(lock), SHARED | ONLY_TRY);
}

int lg_acquire_shared_until(lg_lock_t *lock, clockid_t clock, const struct timespec *deadline)
{
    return lgi_acquire_until(&(struct request){.lock = lock_of(lock), .shared = true}, clock,
                             deadline);
}
