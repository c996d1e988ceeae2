/*
 * Programs whose waits are known. For each wait they print a label, a time during which the thread
 * was certainly waiting, and the time of the whole call. The profile must lie between the two.
 */
#include "../run/waiter.h"

#include <inttypes.h>
#include <lockguard.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>
#include <unistd.h>

/* Keeps the compiler from merging code that is alike. */
#define DISTINCT() __asm__ volatile("" : : "i"(__LINE__))

/* The tests find a line by the word in quotes. */
#define STEP(name, mark, call)                                                                     \
    __attribute__((noinline)) static int name(void *lock)                                          \
    {                                                                                              \
        DISTINCT();                                                                                \
        return call;                                                                               \
    }

static pthread_mutex_t busy = PTHREAD_MUTEX_INITIALIZER, idle = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t counter;
static pthread_cond_t arrival = PTHREAD_COND_INITIALIZER;

static void keep_waiting(const char *label, unsigned milliseconds, lock_step *take,
                         lock_step *let_go, struct waiter waiter)
{
    OK(take(waiter.lock));
    waiter_start(&waiter);
    int64_t start = nanoseconds_of(CLOCK_MONOTONIC);
    usleep(milliseconds * 1000);
    int64_t least = nanoseconds_of(CLOCK_MONOTONIC) - start;
    OK(let_go(waiter.lock));
    OK(waiter_join(&waiter));
    printf("%s %" PRId64 " %" PRId64 "\n", label, least, waiter.nanoseconds);
    fflush(stdout);
}

static void wait_for_mutex(const char *label, unsigned milliseconds, lock_step *step, void *mutex)
{
    keep_waiting(label, milliseconds, mutex_lock, mutex_unlock,
                 (struct waiter){.acquire = step, .release = mutex_unlock, .lock = mutex});
}

static struct timespec far_off;

STEP(deposit, "deposit", pthread_mutex_lock(lock))
STEP(audit, "audit", pthread_mutex_timedlock(lock, &far_off))
STEP(look_up, "look_up", pthread_rwlock_rdlock(lock))
STEP(insert, "insert", pthread_rwlock_timedwrlock(lock, &far_off))
STEP(count, "count", pthread_spin_lock(lock))

static int consume(void *cond)
{
    OK(pthread_mutex_lock(&idle));
    return pthread_cond_wait(cond, &idle) | pthread_mutex_unlock(&idle); /* "consume" */
}

static int do_nothing(void *unused)
{
    return unused == NULL;
}

STEP(produce, "produce", pthread_cond_signal(lock))

SCENARIO(kinds)
{
    far_off = from_now(CLOCK_REALTIME, 1000000);
    OK(pthread_spin_init(&counter, PTHREAD_PROCESS_PRIVATE));
    for (int i = 0; i < 3; i++)
        wait_for_mutex("deposit", 20, deposit, &busy);
    wait_for_mutex("audit", 5, audit, &busy);
    keep_waiting("look_up", 15, write_lock, rw_unlock,
                 (struct waiter){.acquire = look_up, .release = rw_unlock, .lock = &table});
    keep_waiting("insert", 5, read_lock, rw_unlock,
                 (struct waiter){.acquire = insert, .release = rw_unlock, .lock = &table});
    keep_waiting(
        "count", 1, spin_lock, spin_unlock,
        (struct waiter){
            .acquire = count, .release = spin_unlock, .lock = (void *)&counter, .spins = true});
    keep_waiting("consume", 30, do_nothing, produce,
                 (struct waiter){.acquire = consume, .lock = &arrival});
    for (int i = 0; i < 1000; i++) {
        OK(deposit(&busy) | mutex_unlock(&busy) | audit(&busy) | mutex_unlock(&busy));
        OK(look_up(&table) | rw_unlock(&table) | insert(&table) | rw_unlock(&table));
    }
}

/* One wrapper serves two sorts of lock, from frames of one size. */
STEP(lock_or_die, "wrapper", pthread_mutex_lock(lock))
STEP(open_account, "account", lock_or_die(lock))
STEP(append_to_log, "log", -lock_or_die(lock))

SCENARIO(nameless)
{
    enum { ACCOUNTS = 8 };
    pthread_mutex_t *mutexes = calloc(ACCOUNTS + 1, sizeof(pthread_mutex_t));
    EXPECT(mutexes != NULL);
    for (int i = 0; i < ACCOUNTS; i++) {
        wait_for_mutex("account", 1, open_account, &mutexes[i]);
        wait_for_mutex("log", 1, append_to_log, &mutexes[ACCOUNTS]);
    }
    printf("address %" PRIuPTR " 0\n", (uintptr_t)&mutexes[ACCOUNTS]);
    free(mutexes);
}

STEP(hold, "hold", lg_acquire(lock))
STEP(end_hold, "end_hold", lg_release(lock))
STEP(share, "share", lg_acquire_shared(lock))
STEP(end_share, "end_share", lg_release_shared(lock))
STEP(ring, "ring", lg_cond_signal(lock))

STEP(hold_by, "hold_by", lg_acquire_until(lock, CLOCK_REALTIME, &far_off))
STEP(share_by, "share_by", lg_acquire_shared_until(lock, CLOCK_REALTIME, &far_off))

__attribute__((noinline)) static int guarded(void *lock)
{
    LG_GUARD(lock); /* "guarded" */
    return 0;
}

static int listen_for(void *cond)
{
    static lg_lock_t lock;
    OK(lg_acquire(&lock));
    return lg_cond_wait(cond, &lock) | lg_release(&lock);
}

SCENARIO(library)
{
    static lg_lock_t twins[2], shelf;
    static lg_cond_t bell;
    for (int i = 0; i < 2; i++) {
        OK(lg_init(&twins[i], "mcs", 0));
        OK(lg_set_name(&twins[i], "a;b\n\"c\""));
        keep_waiting("hold", 5, hold, end_hold,
                     (struct waiter){.acquire = hold, .release = end_hold, .lock = &twins[i]});
    }
    OK(lg_init(&shelf, "rw", 0));
    keep_waiting("share", 5, hold, end_hold,
                 (struct waiter){.acquire = share, .release = end_share, .lock = &shelf});
    far_off = from_now(CLOCK_REALTIME, 1000000);
    keep_waiting("hold_by", 1, share, end_share,
                 (struct waiter){.acquire = hold_by, .release = end_hold, .lock = &shelf});
    keep_waiting("share_by", 1, hold, end_hold,
                 (struct waiter){.acquire = share_by, .release = end_share, .lock = &shelf});
    keep_waiting("guarded", 1, hold, end_hold, (struct waiter){.acquire = guarded, .lock = &shelf});
    keep_waiting("bell", 5, do_nothing, ring,
                 (struct waiter){.acquire = listen_for, .lock = &bell});
}

static int sleep_long(void *nanoseconds)
{
    int64_t start = nanoseconds_of(CLOCK_MONOTONIC);
    usleep(50000);
    *(int64_t *)nanoseconds = nanoseconds_of(CLOCK_MONOTONIC) - start;
    return 7;
}

static void *sleep_long_too(void *nanoseconds)
{
    sleep_long(nanoseconds);
    return nanoseconds;
}

static pthread_key_t key;

static void wait_in_every_round(void *value)
{
    OK(pthread_mutex_lock(&idle));
    EXPECT(pthread_cond_timedwait(&arrival, &idle, &(struct timespec){0}) == ETIMEDOUT);
    OK(pthread_mutex_unlock(&idle));
    OK(pthread_setspecific(key, value));
}

static int set_key(void *value)
{
    return pthread_setspecific(key, value);
}

SCENARIO(destructors)
{
    OK(pthread_key_create(&key, wait_in_every_round));
    OK(in_other_thread(set_key, &key));
}

SCENARIO(bystanders)
{
    int64_t start = nanoseconds_of(CLOCK_MONOTONIC), lives[2];
    pthread_t posix;
    thrd_t c11;
    void *pointer;
    int number;
    OK(pthread_create(&posix, NULL, sleep_long_too, &lives[0]));
    EXPECT(thrd_create(&c11, sleep_long, &lives[1]) == thrd_success);
    EXPECT(pthread_join(posix, &pointer) == 0 && pointer == &lives[0]);
    EXPECT(thrd_join(c11, &number) == thrd_success && number == 7);
    printf("lives %" PRId64 " 0\n", lives[0] + lives[1] + nanoseconds_of(CLOCK_MONOTONIC) - start);
}

SCENARIO(once)
{
    wait_for_mutex("deposit", 5, deposit, &busy);
}

SCENARIO(family)
{
    once();
    pid_t child = fork();
    once();
    if (child == 0)
        execl("/proc/self/exe", "waits", "once", NULL);
    expect_child_succeeds(child);
}

/* It ends by a signal, with a wait still going on. */
SCENARIO(stuck)
{
    struct waiter waiter = {.acquire = deposit, .lock = &busy};
    OK(pthread_mutex_lock(&busy));
    waiter_start(&waiter);
    usleep(20000);
    puts("ready");
    fflush(stdout);
    for (;;)
        pause();
}

enum { MANY_BITS = 15, MANY = 1 << MANY_BITS };

static int time_out(pthread_mutex_t *mutex)
{
    return pthread_mutex_timedlock(mutex, &(struct timespec){0}); /* "time_out" */
}

/* Each path has a stack of its own. */
__attribute__((noinline)) static int descend(pthread_mutex_t *mutex, unsigned path, unsigned depth)
{
    if (depth == 0)
        return time_out(mutex);
    if (path & 1) {
        descend(mutex, path >> 1, depth - 1);
        DISTINCT();
    } else {
        descend(mutex, path >> 1, depth - 1);
        DISTINCT();
    }
    return 0;
}

static int try_them_all(void *mutexes)
{
    for (unsigned i = 0; i < MANY; i++)
        descend((pthread_mutex_t *)mutexes + i, *scenario_argument != '\0' ? i : 0, MANY_BITS);
    return 0;
}

/* More locks, and with an argument more stacks, than the profile has room for. */
SCENARIO(many)
{
    pthread_mutex_t *mutexes = calloc(MANY, sizeof(pthread_mutex_t));
    EXPECT(mutexes != NULL);
    for (int i = 0; i < MANY; i++)
        OK(pthread_mutex_lock(&mutexes[i]));
    OK(in_other_thread(try_them_all, mutexes));
    for (int i = 0; i < MANY; i++)
        OK(pthread_mutex_unlock(&mutexes[i]));
    free(mutexes);
}
