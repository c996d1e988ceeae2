/*
 * Conditions. Waiters queue in the parking table under the condition's address before they release
 * the lock, and nothing is ever read from the condition itself: it may be freed right after a
 * broadcast, and it has no waiters in the child of a fork.
 */
#include "request.h"

#include "timed.h"

#include <pthread.h>

/* Keeps these waiters apart from those of a lock that once had the address. */
#define CONDITION_TAG UINT32_C(0xc04d1710)

struct cond_wait {
    struct waiter waiter;
    struct request request;
};

static int reacquire(struct request *request)
{
    /* The caller counts on having the lock, so wait for memory or a place rather than fail. */
    int error;
    while ((error = lgi_acquire(request)) == ENOMEM || error == EAGAIN)
        lgi_os_nap(MILLISECOND);
    return error;
}

/* True if it was signalled. */
static bool leave(struct waiter *waiter)
{
    WATCH_SCOPE(UNWATCHED);
    bool signalled = lgi_park_leave(waiter);
    lgi_shadow_show(waiter, sizeof *waiter); /* a waker wrote here, in the caller's red zone */
    return signalled;
}

/* A waiter that does not report a wake-up must not swallow one. */
static void leave_unsignalled(struct waiter *waiter)
{
    WATCH_SCOPE(UNWATCHED);
    if (leave(waiter))
        lgi_park_wake(waiter->address, CONDITION_TAG, 1);
}

static void enqueue(struct waiter *waiter, lg_cond_t *cond)
{
    WATCH_SCOPE(UNWATCHED);
    notice_fork();
    lgi_park_init(waiter, cond, CONDITION_TAG);
    lgi_park_enqueue(waiter);
}

static void on_cancel(void *argument)
{
    struct cond_wait *wait = argument;
    leave_unsignalled(&wait->waiter);
    reacquire(&wait->request);
}

static bool spin_for_signal(struct waiter *waiter)
{
    for (int64_t until = monotonic_now() + SPIN_TIME; !lgi_park_is_woken(waiter); PAUSE())
        if (monotonic_now() >= until)
            return false;
    return true;
}

static void await_signal(struct waiter *waiter, const struct deadline *deadline)
{
    pthread_testcancel();
    struct wait_habit *habit = &lgi_self.signal_habit;
    /* A signal that is there already says nothing about spinning: its sender preempted us. */
    if (lgi_park_is_woken(waiter) ||
        (should_spin(habit) && learn_from_spin(habit, spin_for_signal(waiter))))
        return;
    /* As glibc does for its own cancellation points: the sleep takes no latch, so it can be cut. */
    int type;
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    lgi_park_sleep(waiter, deadline, FOREVER);
    pthread_setcanceltype(type, NULL);
}

static int wait_for(lg_cond_t *cond, struct request request, const struct deadline *deadline)
{
    if (!cond)
        return EINVAL;
    struct cond_wait wait = {.request = request};
    wait.request.wholly = true;
    enqueue(&wait.waiter, cond);
    int error = lgi_release_unreported(&wait.request);
    if (error) {
        leave_unsignalled(&wait.waiter); /* first, as a handler need not return */
        return lgi_report_refusal(&wait.request, error);
    }

    pthread_cleanup_push(on_cancel, &wait);
    await_signal(&wait.waiter, deadline);
    pthread_cleanup_pop(0);

    bool signalled = leave(&wait.waiter);
    error = reacquire(&wait.request);
    return error || signalled ? error : ETIMEDOUT;
}

int lg_cond_wait(lg_cond_t *cond, lg_lock_t *lock)
{
    return wait_for(cond, (struct request){.lock = lock_of(lock), THIS_CALL}, NULL);
}

int lgi_cond_wait_until(lg_cond_t *cond, struct request request, clockid_t clock,
                        const struct timespec *deadline)
{
    struct deadline until;
    if (!lgi_deadline_from(clock, deadline, &until))
        return EINVAL;
    return wait_for(cond, request, &until);
}

int lg_cond_wait_until(lg_cond_t *cond, lg_lock_t *lock, clockid_t clock,
                       const struct timespec *deadline)
{
    struct request request = {.lock = lock_of(lock), THIS_CALL};
    return lgi_cond_wait_until(cond, request, clock, deadline);
}

static int wake(lg_cond_t *cond, uint32_t count)
{
    WATCH_SCOPE(UNWATCHED);
    if (!cond)
        return EINVAL;
    notice_fork();
    lgi_park_wake(cond, CONDITION_TAG, count);
    return 0;
}

int lg_cond_signal(lg_cond_t *cond)
{
    return wake(cond, 1);
}

int lg_cond_broadcast(lg_cond_t *cond)
{
    return wake(cond, UINT32_MAX);
}
