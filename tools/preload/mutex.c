/* glibc writes the owner into every mutex, so the check needs no state and no wrapper on lock. */
#include "mutex.h"

#include "misuse.h"

#include <linux/futex.h>

bool mutex_judge(pthread_mutex_t *mutex, pid_t owner, bool owner_only, struct call call)
{
    return misuse_judge(&(struct misuse){.call = call,
                                         .lock = mutex,
                                         .type = LOCK_MUTEX,
                                         .state = owner != 0 ? STATE_HELD : STATE_FREE,
                                         .holder = owner,
                                         .owner_only = owner_only});
}

bool mutex_claim(pthread_mutex_t *mutex, struct call call)
{
    pid_t tid = self_tid(), owner = mutex_owner(mutex);
    int kind = mutex_kind(mutex);
    if (owner == tid)
        return true;
    if (!self_inherited(owner, mutex, kind & KIND_PROCESS_SHARED) &&
        !mutex_judge(mutex, owner, kind_is_strict(kind), call))
        return false;
    /* The hold may have ended during the report, and a free mutex is never released. */
    while (owner != 0)
        if (__atomic_compare_exchange_n(&mutex->__data.__owner, &owner, tid, true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return true;
    return false;
}

/* These kinds check for themselves. An elided mutex has no owner to check. */
static bool is_left_to_glibc(int kind)
{
    return kind_is_strict(kind) || (kind & (KIND_ROBUST | KIND_PRIORITY_INHERIT | KIND_ELIDED));
}

/* A refused call has changed nothing, so the mutex can still be read. */
static int observe(pthread_mutex_t *mutex, int kind, int error, struct call call)
{
    if (kind == KIND_DESTROYED) {
        mutex_judge(mutex, 0, true, call);
    } else if (error == EPERM) {
        bool tid_in_word = kind & (KIND_ROBUST | KIND_PRIORITY_INHERIT);
        int word = __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED);
        mutex_judge(mutex, tid_in_word ? word & FUTEX_TID_MASK : mutex_owner(mutex), true, call);
    }
    return error;
}

int glibc_mutex_unlock(pthread_mutex_t *mutex, struct call call)
{
    self_tid();
    int kind = mutex_kind(mutex);
    if (is_left_to_glibc(kind))
        return observe(mutex, kind, next.pthread_mutex_unlock(mutex), call);
    return mutex_claim(mutex, call) ? next.pthread_mutex_unlock(mutex) : EPERM;
}

int glibc_mutex_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call)
{
    if (LIKELY(mutex_owner(mutex) == self_cached_tid))
        return wait_in_glibc(wait, mutex);
    self_tid();
    int kind = mutex_kind(mutex);
    if (is_left_to_glibc(kind))
        return observe(mutex, kind, wait_in_glibc(wait, mutex), call);
    return mutex_claim(mutex, call) ? wait_in_glibc(wait, mutex) : EPERM;
}
