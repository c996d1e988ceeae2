/* glibc records a rwlock's writer. Read holds go in the holder's ledger. */
#include "misuse.h"
#include "self.h"

#include <errno.h>

/* The bits of glibc's __readers. In a write phase it counts the readers that wait. */
enum { WRITE_PHASE = 1, READER_SHIFT = 3 };

static pid_t writer_of(const pthread_rwlock_t *rwlock)
{
    return __atomic_load_n(&rwlock->__data.__cur_writer, __ATOMIC_RELAXED);
}

static bool has_readers(const pthread_rwlock_t *rwlock)
{
    unsigned readers = __atomic_load_n(&rwlock->__data.__readers, __ATOMIC_RELAXED);
    return !(readers & WRITE_PHASE) && readers >> READER_SHIFT != 0;
}

EXPORT int pthread_rwlock_init(pthread_rwlock_t *rwlock, const pthread_rwlockattr_t *attr)
{
    preload_ready();
    holds_forget(rwlock);
    return next.pthread_rwlock_init(rwlock, attr);
}

EXPORT int pthread_rwlock_destroy(pthread_rwlock_t *rwlock)
{
    preload_ready();
    holds_forget(rwlock);
    return next.pthread_rwlock_destroy(rwlock);
}

static OUT_OF_LINE int read_lock_then_record(pthread_rwlock_t *rwlock)
{
    preload_ready();
    return holds_add_if_taken(rwlock, next.pthread_rwlock_rdlock(rwlock));
}

EXPORT int pthread_rwlock_rdlock(pthread_rwlock_t *rwlock)
{
    /* Without a writer the call will not fail, and recording first makes it a tail call. */
    if (LIKELY(writer_of(rwlock) == 0 && holds_add_quick(rwlock)))
        return next.pthread_rwlock_rdlock(rwlock);
    return read_lock_then_record(rwlock);
}
EXPORT_OLD_NAME(pthread_rwlock_rdlock);

EXPORT int pthread_rwlock_tryrdlock(pthread_rwlock_t *rwlock)
{
    preload_ready();
    return holds_add_if_taken(rwlock, next.pthread_rwlock_tryrdlock(rwlock));
}
EXPORT_OLD_NAME(pthread_rwlock_tryrdlock);

EXPORT int pthread_rwlock_timedrdlock(pthread_rwlock_t *rwlock, const struct timespec *abstime)
{
    preload_ready();
    return holds_add_if_taken(rwlock, next.pthread_rwlock_timedrdlock(rwlock, abstime));
}

EXPORT int pthread_rwlock_clockrdlock(pthread_rwlock_t *rwlock, clockid_t clockid,
                                      const struct timespec *abstime)
{
    preload_ready();
    return holds_add_if_taken(rwlock, next.pthread_rwlock_clockrdlock(rwlock, clockid, abstime));
}

/* glibc takes every unlock that is not the writer's for a reader's, so become the writer. */
static bool take_over_write(pthread_rwlock_t *rwlock, pid_t tid)
{
    for (pid_t writer = writer_of(rwlock); writer != 0;)
        if (__atomic_compare_exchange_n(&rwlock->__data.__cur_writer, &writer, tid, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
            return true;
    return false;
}

static bool may_unlock(pthread_rwlock_t *rwlock, struct call call)
{
    pid_t tid = self_tid(), writer = writer_of(rwlock);
    bool process_shared = rwlock->__data.__shared != 0;
    if (writer == tid)
        return true;
    if (writer != 0 && self_inherited(writer, rwlock, process_shared))
        return take_over_write(rwlock, tid);
    if (holds_remove(rwlock))
        return true;

    struct misuse misuse = {.call = call, .lock = rwlock, .type = LOCK_RWLOCK};
    if (writer != 0) {
        misuse.state = STATE_WRITE_HELD;
        misuse.holder = writer;
    } else if (has_readers(rwlock)) {
        misuse.state = STATE_READ_HELD;
        misuse.holder = holds_find_holder(rwlock);
    }
    if (!misuse_judge(&misuse))
        return false;
    if (writer != 0)
        return take_over_write(rwlock, tid);
    return has_readers(rwlock) && (holds_take_over(rwlock) || process_shared);
}

static OUT_OF_LINE int unlock_with_care(pthread_rwlock_t *rwlock, struct call call)
{
    return may_unlock(rwlock, call) ? next.pthread_rwlock_unlock(rwlock) : EPERM;
}

EXPORT int pthread_rwlock_unlock(pthread_rwlock_t *rwlock)
{
    /* A reader does not look at the lock, whose cache line the other readers keep taking. */
    if (holds_remove_quick(rwlock) || LIKELY(writer_of(rwlock) == self_cached_tid))
        return next.pthread_rwlock_unlock(rwlock);
    return unlock_with_care(rwlock, THIS_CALL);
}
EXPORT_OLD_NAME(pthread_rwlock_unlock);
