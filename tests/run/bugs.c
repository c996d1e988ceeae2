/* Stray unlocks of the kinds found in public bug reports. Each expects the lock to be unharmed. */
#include "scenario.h"

#include <sys/mman.h>
#include <threads.h>
#include <unistd.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t shelf = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct keeper keeper;

static void expect_keeper_still_has_guard(void)
{
    EXPECT(pthread_mutex_trylock(&guard) == EBUSY);
    keeper_stop(&keeper);
}

SCENARIO(goto_cleanup)
{
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    if (scenario_argument[0] == '\0')
        goto out;
    OK(pthread_mutex_lock(&guard));
out:
    STRAY("goto_cleanup", pthread_mutex_unlock(&guard));
    expect_keeper_still_has_guard();
}

SCENARIO(loop_and_after)
{
    for (int i = 0; i < 3; i++) {
        OK(pthread_mutex_lock(&guard));
        OK(pthread_mutex_unlock(&guard));
    }
    STRAY("loop_and_after", pthread_mutex_unlock(&guard));
}

SCENARIO(failed_try)
{
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    EXPECT(pthread_mutex_trylock(&guard) == EBUSY);
    STRAY("failed_try", pthread_mutex_unlock(&guard));
    expect_keeper_still_has_guard();
}

SCENARIO(failed_timed_lock)
{
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    struct timespec soon = from_now(CLOCK_REALTIME, 1);
    EXPECT(pthread_mutex_timedlock(&guard, &soon) == ETIMEDOUT);
    STRAY("failed_timed_lock", pthread_mutex_unlock(&guard));
    expect_keeper_still_has_guard();
}

SCENARIO(before_destroy)
{
    STRAY("before_destroy", pthread_mutex_unlock(&guard));
    OK(pthread_mutex_destroy(&guard));
}

SCENARIO(after_destroy)
{
    OK(pthread_mutex_destroy(&guard));
    EXPECT(pthread_mutex_unlock(&guard) == EINVAL); /* "after_destroy" */
}

SCENARIO(holder_exited)
{
    OK(in_other_thread(mutex_lock, &guard));
    STRAY("holder_exited", pthread_mutex_unlock(&guard));
}

SCENARIO(recursive_kind)
{
    init_mutex(&guard, pthread_mutexattr_settype, PTHREAD_MUTEX_RECURSIVE);
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    STRAY("recursive_kind", pthread_mutex_unlock(&guard));
    expect_keeper_still_has_guard();
}

SCENARIO(robust_kind)
{
    init_mutex(&guard, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    STRAY("robust_kind", pthread_mutex_unlock(&guard));
    expect_keeper_still_has_guard();
}

SCENARIO(child_unlocks_shared)
{
    pthread_mutex_t *shared =
        mmap(NULL, sizeof guard, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    OK(pthread_setname_np(pthread_self(), "keeper"));
    init_mutex(shared, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    OK(pthread_mutex_lock(shared));
    pid_t child = fork();
    if (child == 0) {
        STRAY("child_unlocks_shared", pthread_mutex_unlock(shared));
        _exit(0);
    }
    expect_child_succeeds(child);
    OK(pthread_mutex_unlock(shared));
}

SCENARIO(wait_without_mutex)
{
    struct timespec past = {0, 0};
    keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
    STRAY("wait_without_mutex", pthread_cond_wait(&changed, &guard));
    STRAY("wait_without_mutex", pthread_cond_timedwait(&changed, &guard, &past));
    STRAY("wait_without_mutex", pthread_cond_clockwait(&changed, &guard, CLOCK_MONOTONIC, &past));
    expect_keeper_still_has_guard();
}

SCENARIO(c11)
{
    mtx_t mutex;
    cnd_t cond;
    EXPECT(mtx_init(&mutex, mtx_plain) == thrd_success && cnd_init(&cond) == thrd_success);
    EXPECT(mtx_unlock(&mutex) == thrd_error);                                  /* "c11" */
    EXPECT(cnd_wait(&cond, &mutex) == thrd_error);                             /* "c11" */
    EXPECT(cnd_timedwait(&cond, &mutex, &(struct timespec){0}) == thrd_error); /* "c11" */
}

SCENARIO(reader_inside)
{
    keeper_start(&keeper, read_lock, rw_unlock, &shelf);
    STRAY("reader_inside", pthread_rwlock_unlock(&shelf));
    EXPECT(pthread_rwlock_trywrlock(&shelf) == EBUSY);
    keeper_stop(&keeper);
    OK(pthread_rwlock_trywrlock(&shelf));
}

SCENARIO(writer_inside)
{
    struct timespec past = {0, 0};
    keeper_start(&keeper, write_lock, rw_unlock, &shelf);
    EXPECT(pthread_rwlock_tryrdlock(&shelf) == EBUSY);
    EXPECT(pthread_rwlock_timedrdlock(&shelf, &past) == ETIMEDOUT);
    EXPECT(pthread_rwlock_clockrdlock(&shelf, CLOCK_MONOTONIC, &past) == ETIMEDOUT);
    STRAY("writer_inside", pthread_rwlock_unlock(&shelf));
    keeper_stop(&keeper);
    OK(pthread_rwlock_trywrlock(&shelf));
}

SCENARIO(second_read_unlock)
{
    for (int i = 0; i < 2; i++) {
        OK(pthread_rwlock_rdlock(&shelf));
        OK(pthread_rwlock_unlock(&shelf));
    }
    STRAY("second_read_unlock", pthread_rwlock_unlock(&shelf));
    OK(pthread_rwlock_trywrlock(&shelf));
}

SCENARIO(read_hold_reinitialised)
{
    OK(pthread_rwlock_rdlock(&shelf));
    OK(pthread_rwlock_init(&shelf, NULL));
    STRAY("read_hold_reinitialised", pthread_rwlock_unlock(&shelf));
}

/* A new thread gets a dead one's stack and thread-local addresses. */
SCENARIO(dead_readers_hold)
{
    OK(in_other_thread(read_lock, &shelf));
    EXPECT(in_other_thread(rw_unlock, &shelf) == EPERM);
    EXPECT(pthread_rwlock_trywrlock(&shelf) == EBUSY);
}

SCENARIO(second_spin_unlock)
{
    static struct {
        long padding;
        pthread_spinlock_t lock;
    } turnstile;
    OK(pthread_spin_init(&turnstile.lock, PTHREAD_PROCESS_PRIVATE));
    OK(pthread_spin_lock(&turnstile.lock));
    OK(pthread_spin_unlock(&turnstile.lock));
    keeper_start(&keeper, spin_lock, spin_unlock, (void *)&turnstile.lock);
    EXPECT(pthread_spin_trylock(&turnstile.lock) == EBUSY);
    STRAY("second_spin_unlock", pthread_spin_unlock(&turnstile.lock));
    EXPECT(pthread_spin_trylock(&turnstile.lock) == EBUSY);
    keeper_stop(&keeper);
}
