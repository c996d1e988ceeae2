/* GLib's locks. They are declared here, so that the tests need the library and not its headers. */
#include "expect.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdint.h>
#include <unistd.h>

typedef struct {
    void *room[2];
} any_lock;

typedef void step(any_lock *);
step g_mutex_lock, g_mutex_unlock, g_rec_mutex_lock, g_rec_mutex_unlock, g_rw_lock_reader_lock,
    g_rw_lock_reader_unlock, g_rw_lock_writer_lock, g_rw_lock_writer_unlock, g_cond_broadcast,
    g_mutex_clear;
int g_mutex_trylock(any_lock *), g_rec_mutex_trylock(any_lock *);
int g_rw_lock_writer_trylock(any_lock *);
void g_cond_wait(any_lock *cond, any_lock *mutex);
int g_cond_wait_until(any_lock *cond, any_lock *mutex, int64_t end);
int g_cond_timed_wait(any_lock *cond, any_lock *mutex, const long *seconds_and_microseconds);
void *g_async_queue_new(void), *g_async_queue_pop(void *queue);
void g_async_queue_push(void *queue, void *item);

enum { THREADS = 3, ROUNDS = 300 };

static any_lock mutex, recursive, rwlock, cond;
static long turn, total;
static void *queue;

static pthread_t start(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, run, argument) == 0);
    return thread;
}

static void finish(pthread_t thread)
{
    EXPECT(pthread_join(thread, NULL) == 0);
}

static void *take_turns(void *argument)
{
    for (int round = 0; round < ROUNDS; round++) {
        g_mutex_lock(&mutex);
        while (turn % THREADS != (long)argument)
            if (round % 2 == 0)
                g_cond_wait(&cond, &mutex);
            else
                g_cond_wait_until(&cond, &mutex, INT64_MAX / 2);
        turn++;
        g_cond_broadcast(&cond);
        g_mutex_unlock(&mutex);

        g_rec_mutex_lock(&recursive);
        EXPECT(g_rec_mutex_trylock(&recursive));
        g_rw_lock_writer_lock(&rwlock);
        total++;
        g_rw_lock_writer_unlock(&rwlock);
        g_rec_mutex_unlock(&recursive);
        g_rec_mutex_unlock(&recursive);
        g_rw_lock_reader_lock(&rwlock);
        g_async_queue_push(queue, &total);
        g_rw_lock_reader_unlock(&rwlock);
    }
    return NULL;
}

static void correct(void)
{
    pthread_t threads[THREADS];
    queue = g_async_queue_new();
    for (long i = 0; i < THREADS; i++)
        threads[i] = start(take_turns, (void *)i);
    for (int i = 0; i < THREADS * ROUNDS; i++)
        EXPECT(g_async_queue_pop(queue) == &total);
    for (int i = 0; i < THREADS; i++)
        finish(threads[i]);
    EXPECT(g_mutex_trylock(&mutex) && !g_cond_wait_until(&cond, &mutex, 1));
    EXPECT(!g_cond_timed_wait(&cond, &mutex, (long[]){1, 0}));
    g_mutex_unlock(&mutex);
    printf("%ld turns, %ld writes\n", turn, total);
}

/* Each stray call runs in a second thread, and is followed by a try that must fail. */
#define STRAY(name, lock, take, stray_call, try_lock, release)                                     \
    static void *stray_##name(void *unused)                                                        \
    {                                                                                              \
        stray_call;                                                                                \
        EXPECT(!try_lock(&(lock)));                                                                \
        return unused;                                                                             \
    }                                                                                              \
    static void name(void)                                                                         \
    {                                                                                              \
        take(&(lock));                                                                             \
        finish(start(stray_##name, NULL));                                                         \
        release(&(lock));                                                                          \
        EXPECT(try_lock(&(lock)));                                                                 \
    }
#define STRAY_ON_MUTEX(name, call)                                                                 \
    STRAY(name, mutex, g_mutex_lock, call, g_mutex_trylock, g_mutex_unlock)
#define STRAY_UNLOCK(name, lock, prefix, try_lock)                                                 \
    STRAY(name, lock, prefix##_lock, prefix##_unlock(&(lock)), try_lock, prefix##_unlock)

STRAY_UNLOCK(other_thread, mutex, g_mutex, g_mutex_trylock)                /* "other_thread" */
STRAY_UNLOCK(other_recursive, recursive, g_rec_mutex, g_rec_mutex_trylock) /* "other_recursive" */
STRAY_UNLOCK(reader, rwlock, g_rw_lock_reader, g_rw_lock_writer_trylock)   /* "reader" */
STRAY_UNLOCK(writer, rwlock, g_rw_lock_writer, g_rw_lock_writer_trylock)   /* "writer" */
STRAY_ON_MUTEX(wait_plain, g_cond_wait(&cond, &mutex))                     /* "wait_plain" */
STRAY_ON_MUTEX(wait_until, g_cond_wait_until(&cond, &mutex, 1))            /* "wait_until" */

static void unlock_free(void)
{
    g_mutex_unlock(&mutex); /* "unlock_free" */
    EXPECT(g_mutex_trylock(&mutex));
}

static void never_locked(void)
{
    g_rec_mutex_unlock(&recursive); /* "never_locked" */
    EXPECT(g_rec_mutex_trylock(&recursive));
}

static void *open_gate(void *unused)
{
    g_mutex_unlock(&mutex); /* "gate" */
    return unused;
}

static void gate(void)
{
    g_mutex_lock(&mutex);
    pthread_t thread = start(open_gate, NULL);
    g_mutex_lock(&mutex);
    finish(thread);
    g_mutex_unlock(&mutex);
}

static sem_t holding, may_exit;
static _Atomic pid_t sleeper;

static void *hold_and_exit(void *unused)
{
    g_mutex_lock(&mutex);
    EXPECT(sem_post(&holding) == 0 && sem_wait(&may_exit) == 0);
    return unused;
}

static void *pass_gate(void *unused)
{
    sleeper = gettid();
    g_mutex_lock(&mutex);
    turn++;
    g_mutex_unlock(&mutex);
    return unused;
}

/* The kernel shows the first argument of the call that a thread sleeps in. */
static int sleeps_on_mutex(pid_t thread)
{
    char path[64], line[256] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/syscall", thread);
    FILE *file = fopen(path, "r");
    EXPECT(file != NULL && fgets(line, sizeof line, file) != NULL && fclose(file) == 0);
    return strtoul(line + strcspn(line, " "), NULL, 16) == (uintptr_t)&mutex;
}

/* The waiter is inside GLib before the refusal, and the holder exits only after it. */
static void gate_with_a_sleeper(void)
{
    EXPECT(sem_init(&holding, 0, 0) == 0 && sem_init(&may_exit, 0, 0) == 0);
    pthread_t holder = start(hold_and_exit, NULL);
    EXPECT(sem_wait(&holding) == 0);
    pthread_t waiter = start(pass_gate, NULL);
    while (sleeper == 0 || !sleeps_on_mutex(sleeper))
        sched_yield();
    open_gate(NULL);
    EXPECT(turn == 0 && !g_mutex_trylock(&mutex) && sem_post(&may_exit) == 0);
    finish(holder);
    finish(waiter);
}

static void *await_turn(void *unused)
{
    g_mutex_lock(&mutex);
    EXPECT(sem_post(&holding) == 0);
    while (turn == 0)
        g_cond_wait(&cond, &mutex);
    g_mutex_unlock(&mutex);
    return unused;
}

static void *give_turn_and_exit(void *unused)
{
    g_mutex_lock(&mutex);
    turn++;
    g_cond_broadcast(&cond);
    return unused;
}

static void gate_with_a_condition(void)
{
    EXPECT(sem_init(&holding, 0, 0) == 0);
    pthread_t waiter = start(await_turn, NULL);
    EXPECT(sem_wait(&holding) == 0);
    finish(start(give_turn_and_exit, NULL));
    open_gate(NULL);
    finish(waiter);
}

static void *give_turn_and_linger(void *unused)
{
    give_turn_and_exit(NULL);
    EXPECT(sem_post(&holding) == 0 && sem_wait(&may_exit) == 0);
    return unused;
}

static void gate_before_the_holder_exits(void)
{
    EXPECT(sem_init(&holding, 0, 0) == 0 && sem_init(&may_exit, 0, 0) == 0);
    pthread_t waiter = start(await_turn, NULL);
    EXPECT(sem_wait(&holding) == 0);
    pthread_t holder = start(give_turn_and_linger, NULL);
    EXPECT(sem_wait(&holding) == 0);
    open_gate(NULL);
    EXPECT(sem_post(&may_exit) == 0);
    finish(holder);
    finish(waiter);
}

static void gate_is_cleared(void)
{
    g_mutex_lock(&mutex);
    finish(start(open_gate, NULL));
    g_mutex_clear(&mutex);
}

static void refused_wait_keeps_its_time(void)
{
    for (volatile int is_ahead = 0; is_ahead <= 1; is_ahead++)
        EXPECT(g_cond_wait_until(&cond, &mutex, is_ahead ? INT64_MAX : 1) == is_ahead);
}

static void gate_by_tries(void)
{
    g_mutex_lock(&mutex);
    finish(start(open_gate, NULL));
    while (!g_mutex_trylock(&mutex))
        sched_yield();
}

/* Before any constructor, and so before GLib is wrapped. */
#ifdef LOCK_IN_PREINIT
static void lock_early(void)
{
    g_mutex_lock(&mutex);
}
__attribute__((section(".preinit_array"), used)) static void (*const early)(void) = lock_early;
#endif

static void unlock_early_hold(void)
{
    g_mutex_unlock(&mutex);
    EXPECT(g_mutex_trylock(&mutex));
    g_mutex_unlock(&mutex);
}

const struct scenario scenarios[] = {{"correct", correct},
                                     {"other_thread", other_thread},
                                     {"other_recursive", other_recursive},
                                     {"reader", reader},
                                     {"writer", writer},
                                     {"wait_plain", wait_plain},
                                     {"wait_until", wait_until},
                                     {"unlock_free", unlock_free},
                                     {"never_locked", never_locked},
                                     {"gate", gate},
                                     {"gate_with_a_condition", gate_with_a_condition},
                                     {"refused_wait_keeps_its_time", refused_wait_keeps_its_time},
                                     {"gate_with_a_sleeper", gate_with_a_sleeper},
                                     {"gate_before_the_holder_exits", gate_before_the_holder_exits},
                                     {"gate_is_cleared", gate_is_cleared},
                                     {"gate_by_tries", gate_by_tries},
                                     {"unlock_early_hold", unlock_early_hold},
                                     {NULL, NULL}};
