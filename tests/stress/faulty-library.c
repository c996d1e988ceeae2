/*
 * Stands in for the calls that lg-stress tests. STRESS_FAULT names one way in which the lock goes
 * wrong, or is merely unpleasant, so that each verdict is seen to be given and to be withheld.
 */
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../../tools/common/measure.h"
#include "../../tools/stress/library.h"

static const char *fault;
static atomic_uint acquires;
static _Thread_local bool is_victim;

static bool fault_is(const char *name)
{
    return fault && strcmp(fault, name) == 0;
}

/* As unfair as a correct lock can be: the victim gets in only when nobody else wants to. */
static void wait_for_the_others_to_stop(void)
{
    for (unsigned seen = 0; seen != acquires; sleep_ns(NS_PER_SECOND / 10))
        seen = acquires;
}

static int acquire(lg_lock_t *lock)
{
    is_victim |= atomic_fetch_add(&acquires, 1) == 1; /* the first opens the trial */

    if (fault_is("lets-everyone-in"))
        return 0;
    if (fault_is("fails-to-acquire"))
        return ENOMEM;
    while (is_victim && fault_is("forgets-a-sleeper"))
        pause();
    while (is_victim && fault_is("forgets-a-spinner"))
        busy_work(0, 1000);
    if (is_victim && fault_is("unfair"))
        wait_for_the_others_to_stop();
    return lg_acquire(lock);
}

static int try_acquire(lg_lock_t *lock)
{
    return fault_is("lets-everyone-in") ? 0 : lg_try_acquire(lock);
}

static int release(lg_lock_t *lock)
{
    if (fault_is("lets-everyone-in"))
        return 0;
    if (fault_is("keeps-quiet") && !lg_is_held(lock))
        return EPERM;

    int error = lg_release(lock);
    if (error && fault_is("crashes"))
        raise(SIGKILL);
    if (error && fault_is("exits"))
        _exit(EXIT_SUCCESS);
    while (error && fault_is("hangs"))
        busy_work(0, 1000);
    if (fault_is("accepts-misuse"))
        return 0;
    return fault_is("refuses-the-holder") ? EPERM : error;
}

static int acquire_shared(lg_lock_t *lock)
{
    return fault_is("ignores-readers") ? 0 : lg_acquire_shared(lock);
}

static int release_shared(lg_lock_t *lock)
{
    return fault_is("ignores-readers") ? 0 : lg_release_shared(lock);
}

static int set_misuse_handler(lg_misuse_handler_t handler, void *data)
{
    fault = getenv("STRESS_FAULT"); /* this is the first call of a trial */
    return lg_set_misuse_handler(handler, data);
}

const struct library guarded_library = {
    .init = lg_init,
    .destroy = lg_destroy,
    .acquire = {acquire, acquire_shared},
    .try_acquire = {try_acquire, lg_try_acquire_shared},
    .acquire_until = {lg_acquire_until, lg_acquire_shared_until},
    .release = {release, release_shared},
    .set_misuse_handler = set_misuse_handler,
};

const struct library unguarded_library = {0};
