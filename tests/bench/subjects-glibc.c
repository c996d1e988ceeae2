/* The C library's locks, and the bare futex hand-over that no sleeping FIFO lock can beat. */
#include <sys/syscall.h>
#include <unistd.h>

#include "loops.h"

/* From <linux/futex.h>, which a musl toolchain may lack. */
enum { FUTEX_WAIT_PRIVATE = 128, FUTEX_WAKE_PRIVATE = 129 };

static APART pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

static void wait_on_condition(void *lock)
{
    pthread_cond_wait(&condition, lock);
}

static void signal_condition(void *lock)
{
    (void)lock;
    pthread_cond_signal(&condition);
}

static void init_mutex(void *lock, int type)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, type);
    /* Setting any type, even the default one, turns lock elision off. */
    pthread_mutex_init(lock, type == PTHREAD_MUTEX_DEFAULT ? NULL : &attributes);
    pthread_mutexattr_destroy(&attributes);
}

#define MUTEX(id, name, type)                                                                      \
    static void id##_init(void *lock, const struct load *load)                                     \
    {                                                                                              \
        (void)load;                                                                                \
        init_mutex(lock, type);                                                                    \
    }                                                                                              \
    CALL(id, acquire, pthread_mutex_t, pthread_mutex_lock(lock))                                   \
    CALL(id, release, pthread_mutex_t, pthread_mutex_unlock(lock))                                 \
    LOOP(id##_ping_pong, ping_pong_loop(runner, phase, id##_acquire, id##_release,                 \
                                        wait_on_condition, signal_condition))                      \
    SUBJECT(id, name, pthread_mutex_t, id, id##_ping_pong)

MUTEX(normal, "glibc", PTHREAD_MUTEX_DEFAULT);
MUTEX(errorcheck, "glibc-errorcheck", PTHREAD_MUTEX_ERRORCHECK);
#ifdef __GLIBC__
MUTEX(adaptive, "glibc-adaptive", PTHREAD_MUTEX_ADAPTIVE_NP);
#endif

static void spin_init(void *lock, const struct load *load)
{
    (void)load;
    pthread_spin_init(lock, PTHREAD_PROCESS_PRIVATE);
}

CALL(spin, acquire, pthread_spinlock_t, pthread_spin_lock(lock))
CALL(spin, release, pthread_spinlock_t, pthread_spin_unlock(lock))
SUBJECT(spin, "glibc-spin", pthread_spinlock_t, spin, NULL);

static void rwlock_init(void *lock, const struct load *load)
{
    (void)load;
    pthread_rwlock_init(lock, NULL);
}

CALL(rwlock, acquire, pthread_rwlock_t, pthread_rwlock_wrlock(lock))
CALL(rwlock, release, pthread_rwlock_t, pthread_rwlock_unlock(lock))
CALL(rwlock_read, acquire, pthread_rwlock_t, pthread_rwlock_rdlock(lock))
CALL(rwlock_read, release, pthread_rwlock_t, pthread_rwlock_unlock(lock))
SUBJECT(rwlock, "glibc-rwlock", pthread_rwlock_t, rwlock_read, NULL);

static uint64_t futex_ping_pong(struct runner *runner, int phase)
{
    struct course *course = runner->course;
    unsigned other = !runner->index;
    uint64_t turns = 0;

    for (bool going = true; going; turns += going) {
        while ((going = still(course, phase)) &&
               __atomic_load_n(&course->turn, __ATOMIC_RELAXED) == other)
            syscall(SYS_futex, &course->turn, FUTEX_WAIT_PRIVATE, other, NULL);
        __atomic_store_n(&course->turn, other, __ATOMIC_RELAXED);
        syscall(SYS_futex, &course->turn, FUTEX_WAKE_PRIVATE, 1);
    }
    return turns;
}

static const struct subject futex_subject = {
    .name = "futex", .slot_size = sizeof(uint64_t), .ping_pong = futex_ping_pong};

const struct subject *const glibc_subjects[] = {&normal_subject,   &errorcheck_subject,
#ifdef __GLIBC__
                                                &adaptive_subject,
#endif
                                                &spin_subject,     &rwlock_subject,
                                                &futex_subject,    NULL};
