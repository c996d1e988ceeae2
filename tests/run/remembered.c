/* Hand-offs that lg-run refuses, in programs that must finish all the same. */
#include "kinds.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct keeper keeper;

static void refuse_elsewhere(void *lock)
{
    EXPECT(in_other_thread(chosen_kind()->release, lock) == EPERM);
}

static int pass_through(void *lock)
{
    OK(chosen_kind()->exclude(lock));
    return chosen_kind()->release(lock);
}

static void *abandoned_and_refused(void)
{
    void *lock = new_lock();
    OK(in_other_thread(chosen_kind()->acquire, lock));
    EXPECT(chosen_kind()->release(lock) == EPERM);
    return lock;
}

SCENARIO(holder_waits)
{
    void *gate = new_lock();
    for (int round = 0; round < 50; round++) {
        OK(chosen_kind()->acquire(gate));
        refuse_elsewhere(gate);
    }
    OK(pass_through(gate));
}

static int lock_twice(void *lock)
{
    OK(chosen_kind()->acquire(lock));
    return pass_through(lock);
}

SCENARIO(holder_waits_already)
{
    void *gate = new_lock();
    pthread_t holder = start_waiter(lock_twice, gate);
    EXPECT(chosen_kind()->release(gate) == EPERM);
    finish_waiter(holder);
}

SCENARIO(holder_exited)
{
    void *lock = abandoned_and_refused();
    EXPECT(chosen_kind()->try(lock) == EBUSY);
    OK(pass_through(lock));
}

SCENARIO(holder_exits_later)
{
    void *lock = new_lock();
    keeper_start(&keeper, chosen_kind()->acquire, NULL, lock);
    pthread_t waiters[] = {start_waiter(pass_through, lock), start_waiter(pass_through, lock)};
    EXPECT(chosen_kind()->release(lock) == EPERM);
    keeper_stop(&keeper);
    finish_waiter(waiters[0]);
    finish_waiter(waiters[1]);
}

static void *outlive_first_thread(void *lock)
{
    OK(pass_through(lock));
    exit(0);
}

/* The kernel still knows the id of a first thread that has exited. */
SCENARIO(first_thread_exited)
{
    void *lock = new_lock();
    pthread_t thread;
    OK(chosen_kind()->acquire(lock));
    refuse_elsewhere(lock);
    OK(pthread_create(&thread, NULL, outlive_first_thread, lock));
    pthread_exit(NULL);
}

SCENARIO(holder_lost_in_fork)
{
    void *lock = new_lock();
    keeper_start(&keeper, chosen_kind()->acquire, chosen_kind()->release, lock);
    pid_t child = fork();
    if (child == 0) {
        EXPECT(chosen_kind()->release(lock) == EPERM);
        _exit(pass_through(lock));
    }
    expect_child_succeeds(child);
    keeper_stop(&keeper);
}

SCENARIO(timed_waiter)
{
    void *lock = abandoned_and_refused();
    OK(chosen_kind()->timed(lock));
    OK(chosen_kind()->release(lock));
}

SCENARIO(polling_waiter)
{
    void *lock = abandoned_and_refused();
    while (chosen_kind()->try(lock) != 0)
        usleep(1000);
    OK(chosen_kind()->release(lock));
}

/* On x86 a spinlock full of zeros is held, and glibc's unlock is its init. */
SCENARIO(unlock_as_init)
{
    void *lock = new_lock();
    union any_lock held;
    chosen_kind()->init(&held, PTHREAD_PROCESS_PRIVATE);
    OK(chosen_kind()->acquire(&held));
    *(union any_lock *)lock = held;
    EXPECT(chosen_kind()->release(lock) == EPERM);
    OK(pass_through(lock));
}

SCENARIO(many_locks)
{
    void *locks[2000];
    size_t count = sizeof locks / sizeof *locks;
    for (size_t i = 0; i < count; i++)
        locks[i] = abandoned_and_refused();
    for (size_t i = 0; i < count; i++)
        OK(pass_through(locks[i]));
}

static pthread_mutex_t counter = PTHREAD_MUTEX_INITIALIZER;

static int enter_and_come_again(void *lock)
{
    OK(chosen_kind()->acquire(lock));
    OK(pthread_mutex_lock(&counter));
    return pthread_mutex_unlock(&counter);
}

/* The first reader's hold, ended by the last. Now that one is first, and the other waits for it. */
SCENARIO(holder_waits_for_waiter)
{
    void *lock = new_lock();
    OK(pthread_mutex_lock(&counter));
    pthread_t first = start_waiter(enter_and_come_again, lock);
    EXPECT(chosen_kind()->release(lock) == EPERM);
    OK(pass_through(lock));
    OK(pthread_mutex_unlock(&counter));
    finish_waiter(first);
}

static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static bool ready;

static int await_ready(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    while (!ready)
        OK(pthread_cond_wait(&changed, mutex));
    return pthread_mutex_unlock(mutex);
}

static int make_ready(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    ready = true;
    return pthread_cond_signal(&changed);
}

/* A condition wait takes its mutex again inside glibc. */
SCENARIO(woken_after_exit)
{
    void *mutex = new_lock();
    pthread_t waiter = start_waiter(await_ready, mutex);
    OK(in_other_thread(make_ready, mutex));
    EXPECT(pthread_mutex_unlock(mutex) == EPERM);
    finish_waiter(waiter);
}

SCENARIO(woken_before_exit)
{
    void *mutex = new_lock();
    pthread_t waiter = start_waiter(await_ready, mutex);
    keeper_start(&keeper, make_ready, NULL, mutex);
    EXPECT(pthread_mutex_unlock(mutex) == EPERM);
    keeper_stop(&keeper);
    finish_waiter(waiter);
}

/* In the rest, no refusal may take effect. */

static bool holder_inside;

static int pass_after_holder(void *lock)
{
    OK(pass_through(lock));
    return holder_inside;
}

/* The holder stays until standard input ends. */
SCENARIO(holder_lives)
{
    void *lock = new_lock();
    OK(chosen_kind()->acquire(lock));
    holder_inside = true;
    pthread_t waiter = start_waiter(pass_after_holder, lock);
    refuse_elsewhere(lock);
    EXPECT(getchar() == EOF);
    holder_inside = false;
    OK(chosen_kind()->release(lock));
    finish_waiter(waiter);
}

static void expect_stays_held(void *lock)
{
    for (int i = 0; i < 6; i++) {
        EXPECT(in_other_thread(chosen_kind()->try, lock) == EBUSY);
        usleep(25000); /* longer in all than lg-run lets tries fail */
    }
}

/* The thread that forked holds the child's copy, under its new id. */
SCENARIO(holder_lives_in_child)
{
    void *lock = new_lock();
    OK(chosen_kind()->acquire(lock));
    pid_t child = fork();
    if (child == 0) {
        refuse_elsewhere(lock);
        expect_stays_held(lock);
        _exit(chosen_kind()->release(lock));
    }
    expect_child_succeeds(child);
}

static int hold_twice_and_exit(void *lock)
{
    OK(chosen_kind()->acquire(lock));
    refuse_elsewhere(lock);
    OK(chosen_kind()->release(lock));
    return chosen_kind()->acquire(lock);
}

SCENARIO(refusal_ends_with_its_hold)
{
    void *lock = new_lock();
    OK(in_other_thread(hold_twice_and_exit, lock));
    expect_stays_held(lock);
}

/* Two holds and one refusal leave one hold. */
SCENARIO(one_refusal_ends_one_read_hold)
{
    void *lock = abandoned_and_refused();
    OK(in_other_thread(read_lock, lock));
    struct timespec soon = from_now(CLOCK_REALTIME, 100);
    EXPECT(pthread_rwlock_timedwrlock(lock, &soon) == ETIMEDOUT);
}

static int keep_waiter_waiting(void *lock)
{
    OK(chosen_kind()->acquire(lock));
    pthread_t waiter = start_waiter(pass_through, lock);
    usleep(600000); /* past the end of a slice */
    OK(chosen_kind()->release(lock));
    finish_waiter(waiter);
    return 0;
}

SCENARIO(correct_long_wait)
{
    OK(keep_waiter_waiting(new_lock()));
}

static int write_then_leave(void *lock)
{
    OK(pthread_rwlock_wrlock(lock));
    return pthread_rwlock_unlock(lock);
}

static int read_for_a_second(void *lock)
{
    struct timespec deadline = from_now(CLOCK_REALTIME, 1100);
    return pthread_rwlock_timedrdlock(lock, &deadline);
}

SCENARIO(correct_writer_keeps_its_place)
{
    static pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    OK(pthread_rwlock_rdlock(&lock));
    pthread_t writer = start_waiter(write_then_leave, &lock);
    EXPECT(in_other_thread(read_for_a_second, &lock) == ETIMEDOUT);
    OK(pthread_rwlock_unlock(&lock));
    finish_waiter(writer);
}
