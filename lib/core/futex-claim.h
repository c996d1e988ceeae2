/* The protocol of a futex lock: how a thread's claim gets into it, and out again. */
#ifndef LG_FUTEX_CLAIM_H
#define LG_FUTEX_CLAIM_H

#include "base/futex.h"
#include "holders/futex-lock.h"
#include "request.h"

#if __GCC_ATOMIC_LLONG_LOCK_FREE == 2 || defined(__i386__)
#define HAS_WIDE_ATOMICS true

static inline union claim claim_of(struct futex_lock *lock)
{
    return (union claim){.both = __atomic_load_n(&lock->claim.both, __ATOMIC_RELAXED)};
}

/* One that takes the lock pairs with the one that gave it up. */
static inline bool replace_claim(struct futex_lock *lock, union claim seen, uint32_t futex,
                                 uint32_t mark)
{
    return __atomic_compare_exchange_n(&lock->claim.both, &seen.both,
                                       (union claim){{futex, mark}}.both, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_RELAXED);
}
#else
/* libatomic's would not work between processes. */
#define HAS_WIDE_ATOMICS false
#define claim_of(lock) ((lock)->claim)
#define replace_claim(lock, seen, futex, mark) ((void)(lock), (void)(futex), (void)(mark), false)
#endif

/* One call's view of a lock. */
struct futex_use {
    struct futex_lock *lock;
    uint32_t control;
    enum futex_scope scope;
};

/* By the holder. The lock may be gone when this returns. */
void lgi_claim_give_up(const struct futex_use *use, uint32_t mark_left);
/* Puts the caller's claim in the place of one that nobody else has. False if it has changed. */
bool lgi_claim_take(const struct futex_use *use, union claim seen, union claim *own);
/* Corrects another thread's claim after a fork or a death. True if it must be read again. */
bool lgi_claim_review(const struct futex_use *use, union claim seen, bool may_have_died);

/* Waits until it can take the lock, whose mark is then in `own`. Returns 0, EBUSY or ETIMEDOUT. */
int lgi_claim_contend(const struct futex_use *use, const struct request *request, union claim *own);

#endif
