/* What programs expect of glibc's rwlocks. Those named "correct" also pass without lg-run. */
#include "../run/waiter.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

static pthread_rwlock_t plain = PTHREAD_RWLOCK_INITIALIZER;
static pthread_rwlock_t for_writers = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

/* After so many reads, rw's readers stop writing to the lock. */
static void read_often(pthread_rwlock_t *rwlock)
{
    for (int i = 0; i < 1000; i++)
        OK(read_lock(rwlock) | rw_unlock(rwlock));
}

static int visit(void *rwlock)
{
    struct timespec far_off = from_now(CLOCK_MONOTONIC, 1000000);
    OK(pthread_rwlock_tryrdlock(rwlock) | rw_unlock(rwlock));
    OK(pthread_rwlock_rdlock(rwlock) | rw_unlock(rwlock));
    return pthread_rwlock_clockrdlock(rwlock, CLOCK_MONOTONIC, &far_off) | rw_unlock(rwlock);
}

static int try_to_visit(void *rwlock)
{
    int error = pthread_rwlock_tryrdlock(rwlock);
    return error != 0 ? error : rw_unlock(rwlock);
}

static void pass_a_waiting_writer(pthread_rwlock_t *rwlock)
{
    struct waiter writer = {.acquire = write_lock, .release = rw_unlock, .lock = rwlock};
    OK(read_lock(rwlock));
    waiter_start(&writer);
    for (int i = 0; i < 300; i++) /* beyond any algorithm's patience */
        OK(i % 100 == 0 ? in_other_thread(visit, rwlock) : visit(rwlock));
    EXPECT(!writer.has_returned);
    OK(rw_unlock(rwlock));
    OK(waiter_join(&writer));
}

SCENARIO(correct_reader_waits_for_reader)
{
    pass_a_waiting_writer(&plain);
    read_often(&plain);
    pass_a_waiting_writer(&plain);

    /* Despite its name, this kind prefers readers too. */
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NP));
    OK(pthread_rwlock_init(&plain, &attributes));
    pass_a_waiting_writer(&plain);
}

static pthread_barrier_t both_inside;

static int meet_and_leave(void *rwlock)
{
    pthread_barrier_wait(&both_inside);
    return rw_unlock(rwlock);
}

SCENARIO(correct_sleeping_readers_meet)
{
    struct waiter line[] = {{.acquire = read_lock, .release = meet_and_leave, .lock = &plain},
                            {.acquire = write_lock, .release = rw_unlock, .lock = &plain},
                            {.acquire = read_lock, .release = meet_and_leave, .lock = &plain}};
    OK(pthread_barrier_init(&both_inside, NULL, 2));
    OK(write_lock(&plain));
    for (int i = 0; i < 3; i++)
        waiter_start(&line[i]);
    OK(rw_unlock(&plain));
    for (int i = 0; i < 3; i++)
        OK(waiter_join(&line[i]));
}

SCENARIO(correct_writer_keeps_readers_out)
{
    struct waiter writer = {.acquire = write_lock, .release = rw_unlock, .lock = &for_writers};
    read_often(&for_writers);
    OK(read_lock(&for_writers));
    waiter_start(&writer);
    EXPECT(in_other_thread(try_to_visit, &for_writers) == EBUSY);
    OK(rw_unlock(&for_writers));
    OK(waiter_join(&writer));
    OK(try_to_visit(&for_writers));
}

static int time_out_in_every_way(void *rwlock)
{
    struct timespec soon = from_now(CLOCK_MONOTONIC, 2), past = {.tv_sec = -1};
    EXPECT(pthread_rwlock_clockrdlock(rwlock, CLOCK_MONOTONIC, &soon) == ETIMEDOUT);
    EXPECT(nanoseconds_of(CLOCK_MONOTONIC) >= soon.tv_sec * INT64_C(1000000000) + soon.tv_nsec);
    EXPECT(pthread_rwlock_timedwrlock(rwlock, &past) == ETIMEDOUT);
    EXPECT(pthread_rwlock_timedrdlock(rwlock, &past) == ETIMEDOUT);
    return write_try(rwlock);
}

static void expect_errors(pthread_rwlock_t *rwlock)
{
    struct timespec soon = from_now(CLOCK_REALTIME, 2), bad = {.tv_nsec = -1};
    EXPECT(pthread_rwlock_timedrdlock(rwlock, &bad) == EINVAL);
    EXPECT(pthread_rwlock_clockwrlock(rwlock, CLOCK_THREAD_CPUTIME_ID, &soon) == EINVAL);
    OK(pthread_rwlock_timedwrlock(rwlock, &(struct timespec){0}));
    EXPECT(write_lock(rwlock) == EDEADLK && read_lock(rwlock) == EDEADLK);
    EXPECT(pthread_rwlock_timedrdlock(rwlock, &soon) == EDEADLK);
    EXPECT(write_try(rwlock) == EBUSY && try_to_visit(rwlock) == EBUSY);
    EXPECT(in_other_thread(time_out_in_every_way, rwlock) == EBUSY);
    OK(rw_unlock(rwlock));
    OK(read_lock(rwlock));
    EXPECT(pthread_rwlock_timedwrlock(rwlock, &soon) == ETIMEDOUT);
    OK(in_other_thread(visit, rwlock)); /* the writer has left nothing behind */
    OK(rw_unlock(rwlock));
    OK(pthread_rwlock_destroy(rwlock));
    OK(write_lock(rwlock) | rw_unlock(rwlock));
}

SCENARIO(correct_errors)
{
    expect_errors(&plain);
    expect_errors(&for_writers);
}

SCENARIO(correct_holds_survive_fork)
{
    read_often(&plain);
    OK(read_lock(&plain) | read_lock(&plain) | write_lock(&for_writers));
    pid_t child = fork();
    OK(rw_unlock(&plain));
    EXPECT(write_try(&plain) == EBUSY);
    OK(rw_unlock(&plain));
    OK(write_try(&plain) | rw_unlock(&plain));
    if (child == 0)
        _exit(try_to_visit(&for_writers) != EBUSY);
    OK(rw_unlock(&for_writers));
    expect_child_succeeds(child);
}

/* Fork handlers often do this instead of an unlock. */
SCENARIO(correct_initialised_while_read)
{
    read_often(&plain);
    OK(read_lock(&plain));
    OK(pthread_rwlock_init(&plain, NULL));
    OK(read_lock(&plain));
    EXPECT(in_other_thread(write_try, &plain) == EBUSY);
    OK(rw_unlock(&plain));
    OK(write_try(&plain) | rw_unlock(&plain));
    read_often(&plain);
    OK(write_try(&plain) | rw_unlock(&plain));
}

static volatile sig_atomic_t interruptions;

static void read_in_handler(int number)
{
    (void)number;
    interruptions += try_to_visit(&plain) == 0;
}

/* POSIX does not promise this, but with glibc it works, and profilers rely on it. */
SCENARIO(read_in_a_signal_handler)
{
    struct itimerval often = {.it_interval.tv_usec = 50, .it_value.tv_usec = 50};
    read_often(&plain);
    OK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = read_in_handler}, NULL));
    OK(setitimer(ITIMER_REAL, &often, NULL));
    while (interruptions < 2000)
        read_often(&plain);
    OK(setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL));
    OK(write_try(&plain) | rw_unlock(&plain));
}

enum { PAIRS = 20, THREADS = 4, ROUNDS = 20000, ROUNDS_PER_WRITE = 100 };

static struct pair {
    pthread_rwlock_t rwlock;
    volatile int left, right;
} pairs[PAIRS];

/* More holds at once than a thread has seats for. */
static void *read_and_write(void *unused)
{
    for (int round = 0; round < ROUNDS; round++) {
        bool writes = round % ROUNDS_PER_WRITE == 0;
        int count = writes || round % 7 == 0 ? PAIRS : 1;
        for (int i = 0; i < count; i++) {
            OK(writes ? write_lock(&pairs[i].rwlock) : read_lock(&pairs[i].rwlock));
            EXPECT(pairs[i].left == pairs[i].right);
            if (writes)
                pairs[i].left++;
        }
        for (int i = 0; i < count; i++) {
            if (writes)
                pairs[i].right++;
            EXPECT(pairs[i].left == pairs[i].right);
            OK(rw_unlock(&pairs[i].rwlock));
        }
    }
    return unused;
}

SCENARIO(correct_exclusion)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        OK(pthread_create(&threads[i], NULL, read_and_write, NULL));
    for (int i = 0; i < THREADS; i++)
        OK(pthread_join(threads[i], NULL));
    for (int i = 0; i < PAIRS; i++)
        EXPECT(pairs[i].right == THREADS * ROUNDS / ROUNDS_PER_WRITE);
}

static const char *whose(pthread_rwlock_t *rwlock)
{
    OK(read_lock(rwlock));
    bool is_glibcs = rwlock->__data.__readers != 0;
    OK(rw_unlock(rwlock));
    return is_glibcs ? "glibc" : "ours";
}

SCENARIO(whose_locks)
{
    pthread_rwlock_t shared;
    pthread_rwlockattr_t attributes;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(&shared, &attributes));
    OK(mutex_lock(&mutex));
    printf("%s %s %s %s\n", whose(&plain), whose(&for_writers), whose(&shared),
           mutex.__data.__lock != 0 ? "glibc" : "ours");
    OK(mutex_unlock(&mutex));
}

/* As std::shared_mutex, which no call destroys. Prints the growth in KiB. */
SCENARIO(a_million_locks)
{
    struct rusage before, after;
    read_often(&plain);
    OK(getrusage(RUSAGE_SELF, &before));
    for (int i = 0; i < 1000000; i++) {
        pthread_rwlock_t *rwlock = calloc(1, sizeof(pthread_rwlock_t));
        EXPECT(rwlock != NULL);
        OK(write_lock(rwlock) | rw_unlock(rwlock));
        OK(read_lock(rwlock) | rw_unlock(rwlock));
        free(rwlock);
    }
    OK(getrusage(RUSAGE_SELF, &after));
    printf("%ld\n", after.ru_maxrss - before.ru_maxrss);
}

static int read_for_good(void *rwlock)
{
    read_often(rwlock);
    return read_lock(rwlock);
}

/* The refused unlock ends the hold of the thread that has exited, and not the other reader's. */
SCENARIO(unlock_for_a_reader_that_exited)
{
    struct keeper reader;
    struct waiter writer = {.acquire = write_lock, .release = rw_unlock, .lock = &plain};
    keeper_start(&reader, read_lock, rw_unlock, &plain);
    OK(in_other_thread(read_for_good, &plain));
    EXPECT(rw_unlock(&plain) == EPERM);
    struct timespec soon = from_now(CLOCK_REALTIME, 50);
    EXPECT(pthread_rwlock_timedwrlock(&plain, &soon) == ETIMEDOUT);
    waiter_start(&writer);
    keeper_stop(&reader);
    OK(waiter_join(&writer));
    OK(write_try(&plain) | rw_unlock(&plain));
}

SCENARIO(hand_reads_over)
{
    struct keeper reader;
    keeper_start(&reader, read_for_good, NULL, &plain);
    EXPECT(write_try(&plain) == EBUSY);
    OK(rw_unlock(&plain));
    OK(write_try(&plain) | rw_unlock(&plain));
    keeper_stop(&reader);
}

/* More than a replaced lock can count. A writer gets in when all have ended, and no sooner. */
SCENARIO(correct_millions_of_reads)
{
    struct keeper reader;
    for (long holds = 0; holds < 1L << 22; holds++)
        OK(read_lock(&plain));
    EXPECT(in_other_thread(write_try, &plain) == EBUSY);
    OK(in_other_thread(visit, &plain));
    keeper_start(&reader, read_lock, rw_unlock, &plain);
    for (long holds = 1L << 22; holds > 0; holds--)
        OK(rw_unlock(&plain));
    EXPECT(write_try(&plain) == EBUSY);
    keeper_stop(&reader);
    OK(write_try(&plain) | rw_unlock(&plain));
}

/* The bit in a replaced lock's word by which a waiter claims the next turn, and how long that
 * lasts. */
enum { CLAIMED = 1 << 30, CLAIM_NANOSECONDS = 1000000 };

/* As if the claimant were slow to wake. A blocking call waits for it, and a try does not. */
static void expect_turn_kept(void *lock, void *word, lock_step *block, lock_step *try,
                             lock_step *unlock)
{
    OK(block(lock));
    OK(unlock(lock));
    __atomic_fetch_or((unsigned *)word, CLAIMED, __ATOMIC_RELAXED);
    int64_t began = nanoseconds_of(CLOCK_MONOTONIC);
    OK(block(lock));
    OK(unlock(lock));
    EXPECT(nanoseconds_of(CLOCK_MONOTONIC) - began >= CLAIM_NANOSECONDS);
    __atomic_fetch_or((unsigned *)word, CLAIMED, __ATOMIC_RELAXED);
    OK(try(lock));
    OK(unlock(lock));
}

SCENARIO(claimed_turns)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    expect_turn_kept(&mutex, &mutex.__data.__list, mutex_lock, mutex_try, mutex_unlock);
    expect_turn_kept(&plain, &plain.__data.__wrphase_futex, write_lock, write_try, rw_unlock);
    expect_turn_kept(&for_writers, &for_writers.__data.__wrphase_futex, read_lock, write_try,
                     rw_unlock);
}
