/* Correct programs, which must run as they do without lg-run, and in silence. */
#include "scenario.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <threads.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_spinlock_t spin;
static const struct timespec past;

static void take_all(void)
{
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_rwlock_rdlock(&rwlock));
    OK(pthread_spin_lock(&spin));
}

static void release_all(void)
{
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_spin_unlock(&spin));
}

static void *contend(void *unused)
{
    for (int i = 0; i < 300; i++) {
        take_all();
        release_all();
    }
    return unused;
}

static int fork_twice(void *unused)
{
    (void)unused;
    for (int generation = 0; generation < 2; generation++) {
        pid_t child = fork();
        if (child != 0) {
            expect_child_succeeds(child);
            if (generation == 0)
                return 0;
            break;
        }
        take_all();
        release_all();
    }
    _exit(0);
}

SCENARIO(fork_handlers)
{
    pthread_t threads[3];
    OK(pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE));
    OK(pthread_atfork(take_all, release_all, release_all));
    for (int i = 0; i < 3; i++)
        OK(pthread_create(&threads[i], NULL, contend, NULL));
    for (int i = 0; i < 5; i++)
        OK(in_other_thread(fork_twice, NULL));
    for (int i = 0; i < 3; i++)
        OK(pthread_join(threads[i], NULL));
}

/* daemon() forks inside glibc. A process-shared mutex in private memory is copied like any other.
 */
SCENARIO(held_across_forks)
{
    pthread_mutex_t shareable;
    init_mutex(&shareable, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_mutex_lock(&shareable));
    OK(pthread_rwlock_wrlock(&rwlock));
    if (fork() == 0) {
        OK(daemon(true, true));
        OK(pthread_mutex_unlock(&mutex));
        OK(pthread_mutex_unlock(&shareable));
        OK(pthread_rwlock_unlock(&rwlock));
        OK(pthread_rwlock_trywrlock(&rwlock));
    }
}

static void unlock_in_cleanup(void *cleaned)
{
    EXPECT(in_other_thread(mutex_try, &mutex) == EBUSY);
    OK(pthread_mutex_unlock(&mutex));
    *(bool *)cleaned = true;
}

static sem_t about_to_wait;

static void *wait_forever(void *cleaned)
{
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock_in_cleanup, cleaned);
    OK(sem_post(&about_to_wait));
    for (;;)
        OK(pthread_cond_wait(&cond, &mutex));
    pthread_cleanup_pop(false);
    return NULL;
}

SCENARIO(cancelled_wait)
{
    pthread_t thread;
    bool cleaned = false;
    OK(sem_init(&about_to_wait, 0, 0));
    OK(pthread_create(&thread, NULL, wait_forever, &cleaned));
    OK(sem_wait(&about_to_wait));
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_cancel(thread));
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_join(thread, NULL));
    EXPECT(cleaned);
    OK(pthread_cond_destroy(&cond));
    OK(pthread_mutex_destroy(&mutex));
}

SCENARIO(robust_recovery)
{
    init_mutex(&mutex, pthread_mutexattr_setrobust, PTHREAD_MUTEX_ROBUST);
    OK(in_other_thread(mutex_lock, &mutex));
    EXPECT(pthread_mutex_lock(&mutex) == EOWNERDEAD);
    OK(pthread_mutex_consistent(&mutex));
    EXPECT(pthread_cond_timedwait(&cond, &mutex, &past) == ETIMEDOUT);
    OK(pthread_mutex_unlock(&mutex));

    OK(in_other_thread(mutex_lock, &mutex));
    EXPECT(pthread_mutex_lock(&mutex) == EOWNERDEAD);
    OK(pthread_mutex_unlock(&mutex));
    EXPECT(pthread_mutex_lock(&mutex) == ENOTRECOVERABLE);
}

SCENARIO(mutex_types)
{
    pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    for (int i = 0; i < 3; i++)
        OK(i == 1 ? pthread_mutex_trylock(&recursive) : pthread_mutex_lock(&recursive));
    EXPECT(pthread_cond_timedwait(&cond, &recursive, &past) == ETIMEDOUT);
    for (int i = 0; i < 3; i++) {
        EXPECT(in_other_thread(mutex_try, &recursive) == EBUSY);
        OK(pthread_mutex_unlock(&recursive));
    }
    OK(pthread_mutex_destroy(&recursive));

    pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    OK(pthread_mutex_lock(&checking));
    EXPECT(pthread_mutex_lock(&checking) == EDEADLK);
    EXPECT(pthread_mutex_trylock(&checking) == EBUSY);
    EXPECT(pthread_mutex_destroy(&checking) == EBUSY);
    OK(pthread_mutex_unlock(&checking));

    pthread_mutex_t spinning = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    OK(pthread_mutex_lock(&spinning));
    OK(pthread_mutex_unlock(&spinning));
}

SCENARIO(deadlines)
{
    struct timespec bad = {0, -1}, soon = from_now(CLOCK_MONOTONIC, 2);
    EXPECT(pthread_cond_timedwait(&cond, &mutex, &bad) == EINVAL);
    EXPECT(pthread_mutex_clocklock(&mutex, CLOCK_PROCESS_CPUTIME_ID, &soon) == EINVAL);
    OK(pthread_mutex_timedlock(&mutex, &bad));
    /* A normal mutex blocks its own holder. */
    EXPECT(pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &soon) == ETIMEDOUT);
    EXPECT(pthread_mutex_timedlock(&mutex, &bad) == EINVAL);
    OK(pthread_mutex_unlock(&mutex));
}

static mtx_t c11_mutex;
static cnd_t c11_cond;
static int turn;

static int play(void *side)
{
    for (int i = 0; i < 2000; i++) {
        EXPECT(mtx_lock(&c11_mutex) == thrd_success);
        while (turn % 2 != (side != NULL))
            EXPECT(cnd_wait(&c11_cond, &c11_mutex) == thrd_success);
        turn++;
        EXPECT(mtx_unlock(&c11_mutex) == thrd_success);
        EXPECT((i % 2 ? cnd_signal : cnd_broadcast)(&c11_cond) == thrd_success);
    }
    return 0;
}

/* One lost wake-up hangs it. */
SCENARIO(c11_ping_pong)
{
    thrd_t other;
    EXPECT(mtx_init(&c11_mutex, mtx_timed) == thrd_success && cnd_init(&c11_cond) == thrd_success);
    EXPECT(thrd_create(&other, play, &other) == thrd_success);
    play(NULL);
    EXPECT(thrd_join(other, NULL) == thrd_success && turn == 4000);
    EXPECT(mtx_timedlock(&c11_mutex, &past) == thrd_success);
    EXPECT(mtx_trylock(&c11_mutex) == thrd_busy);
    EXPECT(cnd_timedwait(&c11_cond, &c11_mutex, &past) == thrd_timedout);
    EXPECT(mtx_unlock(&c11_mutex) == thrd_success);
    mtx_destroy(&c11_mutex);
}

#ifdef OLD_COND_VERSION
__asm__(".symver old_wait, pthread_cond_wait@" OLD_COND_VERSION);
__asm__(".symver old_signal, pthread_cond_signal@" OLD_COND_VERSION);
int old_wait(pthread_cond_t *old, pthread_mutex_t *held);
int old_signal(pthread_cond_t *old);

static void *signal_the_old_way(void *unused)
{
    OK(pthread_mutex_lock(&mutex));
    turn = 1;
    OK(old_signal(&cond));
    OK(pthread_mutex_unlock(&mutex));
    return unused;
}

SCENARIO(old_condition_layout)
{
    pthread_t thread;
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_create(&thread, NULL, signal_the_old_way, NULL));
    while (turn == 0)
        OK(old_wait(&cond, &mutex));
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_join(thread, NULL));
}
#endif

SCENARIO(many_read_holds)
{
    enum { LOCKS = 20000, STRIDE = 7919 };
    static pthread_rwlock_t locks[LOCKS];
    for (int i = 0; i < LOCKS; i++) {
        OK(pthread_rwlock_rdlock(&locks[i]));
        OK(pthread_rwlock_tryrdlock(&locks[i]));
        OK(pthread_rwlock_timedrdlock(&rwlock, &past));
        OK(pthread_rwlock_clockrdlock(&rwlock, CLOCK_MONOTONIC, &past));
    }
    for (int i = 0; i < 2 * LOCKS; i++) {
        OK(pthread_rwlock_unlock(&locks[i * STRIDE % LOCKS]));
        OK(pthread_rwlock_unlock(&rwlock));
    }
    OK(pthread_rwlock_trywrlock(&rwlock));
}

SCENARIO(mapped_twice)
{
    struct locks {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
        pthread_spinlock_t spin;
    } * view[2];
    int fd = memfd_create("locks", 0);
    OK(ftruncate(fd, sizeof **view));
    for (int i = 0; i < 2; i++)
        view[i] = mmap(NULL, sizeof **view, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(&view[0]->rwlock, &attributes));
    OK(pthread_spin_init(&view[0]->spin, PTHREAD_PROCESS_SHARED));
    init_mutex(&view[0]->mutex, pthread_mutexattr_setpshared, PTHREAD_PROCESS_SHARED);
    for (int i = 0; i < 2; i++) {
        OK(pthread_mutex_lock(&view[i]->mutex));
        OK(pthread_rwlock_rdlock(&view[i]->rwlock));
        OK(pthread_spin_lock(&view[i]->spin));
        OK(pthread_mutex_unlock(&view[!i]->mutex));
        OK(pthread_rwlock_unlock(&view[!i]->rwlock));
        OK(pthread_spin_unlock(&view[!i]->spin));
    }
}

static void release_at_thread_exit(void *unused)
{
    release_all();
    contend(unused);
}

static int hold_until_exit(void *key)
{
    take_all();
    return pthread_setspecific(*(pthread_key_t *)key, key);
}

SCENARIO(key_destructors)
{
    pthread_key_t key;
    OK(pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE));
    OK(pthread_key_create(&key, release_at_thread_exit));
    for (int i = 0; i < 10; i++)
        OK(in_other_thread(hold_until_exit, &key));
}

static long counter;

static void *allocate_and_count(void *unused)
{
    for (size_t i = 0; i < 2000; i++) {
        void *volatile block = malloc(i * 100 + 1);
        OK(pthread_mutex_lock(&mutex));
        counter++;
        OK(pthread_mutex_unlock(&mutex));
        free(block);
    }
    return unused;
}

/* Also run with jemalloc, whose malloc and fork handlers take mutexes. */
SCENARIO(allocating_threads)
{
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        OK(pthread_create(&threads[i], NULL, allocate_and_count, NULL));
    pid_t child = fork();
    if (child == 0) {
        void *volatile block = malloc(1 << 20);
        free(block);
        _exit(0);
    }
    expect_child_succeeds(child);
    for (int i = 0; i < 4; i++)
        OK(pthread_join(threads[i], NULL));
    EXPECT(counter == 8000);
}

#if defined __x86_64__ || defined __aarch64__
/* The first call at a site looks for its caller, and a failed one keeps its whole stack. */
__attribute__((noinline)) static void lock_with_return_address(uintptr_t address)
{
    static pthread_mutex_t strict = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    volatile uintptr_t *slot = (uintptr_t *)__builtin_frame_address(0) + 1, real = *slot;
    *slot = address;
    OK(pthread_mutex_lock(&strict));
    EXPECT(pthread_mutex_lock(&strict) == EDEADLK);
    OK(pthread_mutex_unlock(&strict));
    *slot = real;
}

/* As the first function of a hand-written coroutine has. */
SCENARIO(return_address_that_leads_nowhere)
{
    lock_with_return_address(0xdeaddeaddeaddead);
    lock_with_return_address(1);
}
#endif

#ifdef __x86_64__
/* The description of the function before it puts the caller a gigabyte away. */
void coroutine_is_done(void);
__asm__(".pushsection .text\n"
        ".cfi_startproc; .cfi_def_cfa_offset 0x40000000; ret; .cfi_endproc\n"
        ".globl coroutine_is_done; coroutine_is_done: .cfi_startproc; ud2; .cfi_endproc\n"
        ".popsection");

SCENARIO(return_address_that_no_call_left)
{
    lock_with_return_address((uintptr_t)coroutine_is_done);
}
#endif

bool early_library_has_run(void);

SCENARIO(library_constructor)
{
    EXPECT(early_library_has_run());
}
