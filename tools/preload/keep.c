/* The mutexes of liblockguard-check.so: glibc's own, with a check before each release. */
#include "mutex.h"

EXPORT int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    if (LIKELY(mutex_owner(mutex) == self_cached_tid))
        return next.pthread_mutex_unlock(mutex);
    return glibc_mutex_unlock(mutex, THIS_CALL);
}
EXPORT_OLD_NAME(pthread_mutex_unlock);

EXPORT int mtx_unlock(mtx_t *mutex)
{
    pthread_mutex_t *posix = (pthread_mutex_t *)mutex;
    if (LIKELY(mutex_owner(posix) == self_cached_tid))
        return c11_result(next.pthread_mutex_unlock(posix));
    return c11_result(glibc_mutex_unlock(posix, THIS_CALL));
}

int mutex_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call)
{
    return glibc_mutex_wait(wait, mutex, call);
}

void mutex_set_up(void) {}

void mutex_after_fork(void) {}
