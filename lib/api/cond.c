/* The public functions of conditions. */
#include "core/condition.h"
#include "core/futex-condition.h"

int lg_cond_wait(lg_cond_t *cond, lg_lock_t *lock)
{
    return lgi_condition_wait(cond, (struct request){.lock = lock_of(lock), THIS_CALL}, NULL);
}

int lg_cond_wait_until(lg_cond_t *cond, lg_lock_t *lock, clockid_t clock,
                       const struct timespec *deadline)
{
    struct request request = {.lock = lock_of(lock), THIS_CALL};
    return lgi_condition_wait_until(cond, request, clock, deadline);
}

static inline bool has_no_waiter(lg_cond_t *cond)
{
    return LIKELY(cond) && LIKELY(!may_run_under(RACE_DETECTORS)) &&
           LIKELY(!is_futex_condition(cond)) && LIKELY(!park_may_have_waiters(cond));
}

ENTRY_POINT int lg_cond_signal(lg_cond_t *cond)
{
    return has_no_waiter(cond) ? 0 : lgi_condition_wake(cond, 1);
}

ENTRY_POINT int lg_cond_broadcast(lg_cond_t *cond)
{
    return has_no_waiter(cond) ? 0 : lgi_condition_wake(cond, UINT32_MAX);
}
