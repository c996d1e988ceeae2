/* Every form of condition wait. glibc releases the mutex internally, past our unlock. */
#include "mutex.h"

int wait_in_glibc(const struct wait *wait, pthread_mutex_t *mutex)
{
    switch (wait->form) {
    case WAIT_TIMED:
        return next.pthread_cond_timedwait(wait->cond, mutex, wait->deadline);
    case WAIT_CLOCK:
        return next.pthread_cond_clockwait(wait->cond, mutex, wait->clock, wait->deadline);
    case WAIT_OLD_PLAIN:
        return next.old.pthread_cond_wait(wait->cond, mutex);
    case WAIT_OLD_TIMED:
        return next.old.pthread_cond_timedwait(wait->cond, mutex, wait->deadline);
    default:
        return next.pthread_cond_wait(wait->cond, mutex);
    }
}

/* glibc turns bad arguments down before it touches the mutex, so such a call unlocks nothing. */
static int timed_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call)
{
    if (wait->deadline->tv_nsec < 0 || wait->deadline->tv_nsec >= 1000000000 ||
        (wait->clock != CLOCK_REALTIME && wait->clock != CLOCK_MONOTONIC))
        return EINVAL;
    return mutex_wait(wait, mutex, call);
}

EXPORT int pthread_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    return mutex_wait(&(struct wait){.form = WAIT_PLAIN, .cond = cond}, mutex, THIS_CALL);
}

EXPORT int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                                  const struct timespec *abstime)
{
    struct wait wait = {.form = WAIT_TIMED, .cond = cond, .deadline = abstime};
    return timed_wait(&wait, mutex, THIS_CALL);
}

EXPORT int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock_id,
                                  const struct timespec *abstime)
{
    struct wait wait = {.form = WAIT_CLOCK, .cond = cond, .clock = clock_id, .deadline = abstime};
    return timed_wait(&wait, mutex, THIS_CALL);
}

/* glibc's C11 types are its POSIX ones under other names. */

EXPORT int cnd_wait(cnd_t *cond, mtx_t *mutex)
{
    struct wait wait = {.form = WAIT_PLAIN, .cond = (pthread_cond_t *)cond};
    return c11_result(mutex_wait(&wait, (pthread_mutex_t *)mutex, THIS_CALL));
}

EXPORT int cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *time_point)
{
    struct wait wait = {.form = WAIT_TIMED, .cond = (pthread_cond_t *)cond, .deadline = time_point};
    return c11_result(timed_wait(&wait, (pthread_mutex_t *)mutex, THIS_CALL));
}

#ifdef OLD_COND_VERSION
EXPORT_OLD_COND(pthread_cond_wait, pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    struct call call = {"pthread_cond_wait", THIS_CALL.site};
    return mutex_wait(&(struct wait){.form = WAIT_OLD_PLAIN, .cond = cond}, mutex, call);
}

EXPORT_OLD_COND(pthread_cond_timedwait, pthread_cond_t *cond, pthread_mutex_t *mutex,
                const struct timespec *abstime)
{
    struct call call = {"pthread_cond_timedwait", THIS_CALL.site};
    struct wait wait = {.form = WAIT_OLD_TIMED, .cond = cond, .deadline = abstime};
    return timed_wait(&wait, mutex, call);
}
#endif
