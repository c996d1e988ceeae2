/*
 * The waiters of a condition whose lock is a futex lock. They may be in other processes, and the
 * most urgent should wake first, so they sleep in the kernel on the condition itself.
 */
#ifndef LG_FUTEX_CONDITION_H
#define LG_FUTEX_CONDITION_H

#include "request.h"

/* A stored format, which has the version of the lock that it is used with. */
struct futex_condition {
    word_t sequence;
    word_t format; /* FUTEX_CONDITION_IN_USE from the first wait on */
} __attribute__((may_alias));

#define FUTEX_CONDITION_IN_USE UINT32_C(0x4c674331)

static inline bool is_futex_condition(lg_cond_t *cond)
{
    /* Pairs with begin_wait. */
    return LOAD(&((struct futex_condition *)cond)->format, acquire) == FUTEX_CONDITION_IN_USE;
}

int lgi_futex_condition_wait(lg_cond_t *cond, struct request request,
                             const struct deadline *deadline);
/* Only reads a condition that has never had such a waiter. Call it unwatched. */
void lgi_futex_condition_wake(lg_cond_t *cond, uint32_t count);

#endif
