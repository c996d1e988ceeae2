/*
 * The lock takes the place of glibc's list of robust mutexes, which these kinds leave zero. So any
 * static initialiser makes a free lock. The owner and the count stay where debuggers look for them.
 */
#include "replace.h"

#include "kernel.h"
#include "lib/embed.h"
#include "lib/settings.h"
#include "lib/text.h"

#include <stddef.h>
#include <unistd.h>

_Static_assert(sizeof(__pthread_list_t) >= sizeof(lg_lock_t), "the lock fits");
_Static_assert(offsetof(pthread_mutex_t, __data.__list) % _Alignof(lg_lock_t) == 0, "and aligns");

struct patience {
    enum { WAIT_FOREVER, WAIT_NOT_AT_ALL, WAIT_UNTIL } form;
    clockid_t clock;
    const struct timespec *deadline;
};

static const struct patience forever = {.form = WAIT_FOREVER};

static lg_lock_t *lock_in(pthread_mutex_t *mutex)
{
    return (lg_lock_t *)(void *)&mutex->__data.__list;
}

static void set_owner(pthread_mutex_t *mutex, pid_t tid)
{
    __atomic_store_n(&mutex->__data.__owner, tid, __ATOMIC_RELAXED);
}

/* POSIX has a normal mutex block its own holder, which a mutex of glibc's does for us. */
static int block_holder(struct patience patience)
{
    pthread_mutex_t stuck = PTHREAD_MUTEX_INITIALIZER;
    next.pthread_mutex_lock(&stuck);
    if (patience.form == WAIT_UNTIL)
        return next.pthread_mutex_clocklock(&stuck, patience.clock, patience.deadline);
    return next.pthread_mutex_lock(&stuck);
}

static int acquire_once(lg_lock_t *lock, struct patience patience)
{
    if (patience.form == WAIT_FOREVER)
        return lg_acquire(lock);
    /* glibc does not look at the deadline of a free mutex. */
    int error = lg_try_acquire(lock);
    if (error == EBUSY && patience.form == WAIT_UNTIL)
        error = lg_acquire_until(lock, patience.clock, patience.deadline);
    return error;
}

static int acquire(pthread_mutex_t *mutex, struct patience patience)
{
    pid_t tid = self_tid();
    int error;
    while ((error = acquire_once(lock_in(mutex), patience)) == ENOMEM || error == EAGAIN) {
        if (patience.form != WAIT_FOREVER)
            return patience.form == WAIT_UNTIL ? ETIMEDOUT : EBUSY;
        /* Few programs test the result of a lock, so it is safer to wait for memory. */
        kernel_nap();
    }
    if (error == 0)
        set_owner(mutex, tid);
    return error == EDEADLK ? block_holder(patience) : error;
}

static int lock_replaced(pthread_mutex_t *mutex, int kind, struct patience patience)
{
    if (!kind_is_strict(kind) || mutex_owner(mutex) == 0 || !lg_is_held(lock_in(mutex)))
        return acquire(mutex, patience);
    if ((kind & KIND_TYPE) == PTHREAD_MUTEX_ERRORCHECK)
        return patience.form == WAIT_NOT_AT_ALL ? EBUSY : EDEADLK;
    if (mutex->__data.__count == UINT32_MAX - 1)
        return EAGAIN;
    mutex->__data.__count++; /* the levels beyond the first */
    return 0;
}

static OUT_OF_LINE int lock_any(pthread_mutex_t *mutex)
{
    preload_ready();
    int kind = mutex_kind(mutex);
    return is_replaced(kind) ? lock_replaced(mutex, kind, forever) : next.pthread_mutex_lock(mutex);
}

static inline bool is_replaced_and_normal(const pthread_mutex_t *mutex)
{
    return (mutex_kind(mutex) & ~(KIND_ELIDED | KIND_NEVER_ELIDED)) == PTHREAD_MUTEX_NORMAL;
}

static inline int lock(pthread_mutex_t *mutex)
{
    pid_t tid = self_cached_tid;
    if (!LIKELY(tid > 0 && is_replaced_and_normal(mutex) && lg_acquire(lock_in(mutex)) == 0))
        return lock_any(mutex);
    set_owner(mutex, tid);
    return 0;
}

static int try_lock(pthread_mutex_t *mutex)
{
    preload_ready();
    int kind = mutex_kind(mutex);
    if (!is_replaced(kind))
        return next.pthread_mutex_trylock(mutex);
    return lock_replaced(mutex, kind, (struct patience){.form = WAIT_NOT_AT_ALL});
}

static int lock_until(pthread_mutex_t *mutex, clockid_t clock, const struct timespec *deadline)
{
    preload_ready();
    int kind = mutex_kind(mutex);
    if (!is_replaced(kind))
        return next.pthread_mutex_clocklock(mutex, clock, deadline);
    if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC)
        return EINVAL;
    return lock_replaced(mutex, kind, (struct patience){WAIT_UNTIL, clock, deadline});
}

bool replaced_claim(pthread_mutex_t *mutex, struct call call)
{
    pid_t tid = self_tid();
    /* A thread id may be that of a dead holder. The library's own identities are never reused. */
    if (mutex_owner(mutex) == tid && !policy.handoff_possible && !lg_is_held(lock_in(mutex))) {
        mutex_judge(mutex, tid, true, call);
        return false;
    }
    return mutex_claim(mutex, call);
}

static int release(pthread_mutex_t *mutex)
{
    set_owner(mutex, 0);
    return lg_release(lock_in(mutex));
}

static OUT_OF_LINE int unlock_any(pthread_mutex_t *mutex, struct call call)
{
    if (!is_replaced(mutex_kind(mutex)))
        return glibc_mutex_unlock(mutex, call);
    if (!replaced_claim(mutex, call))
        return EPERM;
    if (mutex->__data.__count == 0)
        return release(mutex);
    mutex->__data.__count--;
    return 0;
}

static inline int unlock(pthread_mutex_t *mutex, struct call call)
{
    pid_t tid = self_cached_tid;
    /* On a refusal the library would abort before we have reported. */
    if (LIKELY(mutex_owner(mutex) == tid && is_replaced_and_normal(mutex) && !policy.abort)) {
        if (LIKELY(release(mutex) == 0))
            return 0;
        set_owner(mutex, tid);
    }
    return unlock_any(mutex, call);
}

unsigned replaced_suspend(pthread_mutex_t *mutex)
{
    unsigned depth = mutex->__data.__count;
    mutex->__data.__count = 0;
    mutex->__data.__nusers++; /* glibc refuses to destroy a mutex that a waiter will take again */
    release(mutex);
    return depth;
}

void replaced_resume(pthread_mutex_t *mutex, unsigned depth)
{
    acquire(mutex, forever);
    mutex->__data.__nusers--;
    mutex->__data.__count = depth;
}

static int destroy(pthread_mutex_t *mutex)
{
    preload_ready();
    if (is_replaced(mutex_kind(mutex)) &&
        (mutex->__data.__nusers != 0 || lg_destroy(lock_in(mutex)) == EBUSY))
        return EBUSY;
    return next.pthread_mutex_destroy(mutex);
}

EXPORT int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    return lock(mutex);
}
EXPORT_OLD_NAME(pthread_mutex_lock);

EXPORT int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    return try_lock(mutex);
}
EXPORT_OLD_NAME(pthread_mutex_trylock);

EXPORT int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *abstime)
{
    return lock_until(mutex, CLOCK_REALTIME, abstime);
}

EXPORT int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clockid,
                                   const struct timespec *abstime)
{
    return lock_until(mutex, clockid, abstime);
}

EXPORT int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    return unlock(mutex, THIS_CALL);
}
EXPORT_OLD_NAME(pthread_mutex_unlock);

EXPORT int pthread_mutex_destroy(pthread_mutex_t *mutex)
{
    return destroy(mutex);
}
EXPORT_OLD_NAME(pthread_mutex_destroy);

EXPORT int mtx_lock(mtx_t *mutex)
{
    return c11_result(lock((pthread_mutex_t *)mutex));
}

EXPORT int mtx_trylock(mtx_t *mutex)
{
    return c11_result(try_lock((pthread_mutex_t *)mutex));
}

EXPORT int mtx_timedlock(mtx_t *mutex, const struct timespec *time_point)
{
    return c11_result(lock_until((pthread_mutex_t *)mutex, CLOCK_REALTIME, time_point));
}

EXPORT int mtx_unlock(mtx_t *mutex)
{
    return c11_result(unlock((pthread_mutex_t *)mutex, THIS_CALL));
}

EXPORT void mtx_destroy(mtx_t *mutex)
{
    destroy((pthread_mutex_t *)mutex);
}

static void leave_report_to_us(const lg_misuse_t *misuse, void *data)
{
    (void)misuse;
    (void)data;
}

static const lg_algorithm_t *choose_algorithm(void)
{
    const lg_algorithm_t *algorithm = lg_algorithm_at(lgi_settings()->algorithm);
    if (algorithm->max_threads == 0)
        return algorithm;
    char line[160];
    struct text text = text_in(line, sizeof line);
    lgi_text_add(&text, "lg-run: ");
    lgi_text_add(&text, algorithm->name);
    lgi_text_add(&text, " serves at most ");
    lgi_text_add_decimal(&text, algorithm->max_threads);
    lgi_text_add(&text,
                 " threads, and a mutex must serve any number; using the default algorithm\n");
    kernel_write(STDERR_FILENO, line, text.length);
    return lg_algorithm_at(0);
}

void mutex_set_up(void)
{
    /* A std::mutex is never destroyed by a call, so a free lock must own no queue node. */
    unsigned flags = LGI_LEAVE_NOTHING | (policy.handoff_possible ? LG_HANDOFF : 0);
    lgi_embed_defaults(choose_algorithm()->name, flags);
    lg_set_misuse_handler(leave_report_to_us, NULL);
    gates_set_up();
}
