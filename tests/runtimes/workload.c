/*
 * A correct program that locks, allocates, forks and starts itself again, and ends with status 3.
 * With the argument "stray", the copy that it starts unlocks a free mutex.
 */
#include "expect.h"

#include <pthread.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

enum { THREADS = 3, ROUNDS = 200, STATUS = 3 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spinlock;
static const struct timespec never = {.tv_sec = 1L << 40};
static long turn, written, spun;

static void *take_turns(void *argument)
{
    for (int round = 0; round < ROUNDS; round++) {
        void *volatile memory = malloc((size_t)round * 100 + 1);
        EXPECT((round % 3 ? pthread_mutex_lock(&mutex) : pthread_mutex_timedlock(&mutex, &never)) ==
               0);
        while (turn % THREADS != (long)argument)
            EXPECT((round % 2 ? pthread_cond_wait(&changed, &mutex)
                              : pthread_cond_timedwait(&changed, &mutex, &never)) == 0);
        turn++;
        EXPECT(pthread_cond_broadcast(&changed) == 0 && pthread_mutex_unlock(&mutex) == 0);

        EXPECT(pthread_rwlock_wrlock(&rwlock) == 0);
        written++;
        EXPECT(pthread_rwlock_unlock(&rwlock) == 0 && pthread_rwlock_rdlock(&rwlock) == 0);
        EXPECT(written > round && pthread_rwlock_unlock(&rwlock) == 0);

        EXPECT(pthread_spin_lock(&spinlock) == 0);
        spun++;
        EXPECT(pthread_spin_unlock(&spinlock) == 0);
        free(memory);
    }
    return NULL;
}

static void use_threads(void)
{
    pthread_t threads[THREADS];
    EXPECT(pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE) == 0);
    for (long i = 0; i < THREADS; i++)
        EXPECT(pthread_create(&threads[i], NULL, take_turns, (void *)i) == 0);
    for (int i = 0; i < THREADS; i++)
        EXPECT(pthread_join(threads[i], NULL) == 0);
    printf("%ld turns, %ld writes, %ld spins\n", turn, written, spun);
}

static void use_openmp(void)
{
#ifdef _OPENMP
    omp_nest_lock_t lock;
    long sum = 0;
    omp_init_nest_lock(&lock);
#pragma omp parallel for num_threads(THREADS)
    for (int i = 0; i < ROUNDS; i++) {
        omp_set_nest_lock(&lock);
        sum += (long)i * omp_test_nest_lock(&lock);
        omp_unset_nest_lock(&lock);
        omp_unset_nest_lock(&lock);
    }
    omp_destroy_nest_lock(&lock);
    printf("sum %ld\n", sum);
#endif
}

static void await(pid_t child)
{
    int status;
    EXPECT(waitpid(child, &status, 0) == child);
    printf("child: %d\n", status);
    fflush(stdout);
}

static void fork_while_holding(void)
{
    EXPECT(pthread_mutex_lock(&mutex) == 0);
    pid_t child = fork();
    EXPECT(pthread_mutex_unlock(&mutex) == 0);
    if (child == 0)
        _exit(0);
    await(child);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "child") == 0) {
        const char *options = getenv("ASAN_OPTIONS");
        printf("ASAN_OPTIONS: %s\n", options != NULL ? options : "none");
        if (argc > 2)
            pthread_mutex_unlock(&mutex); /* "stray" */
        return 0;
    }
    pid_t child;
    fork_while_holding();
    use_threads();
    use_openmp();
    fflush(stdout);
    EXPECT(posix_spawn(&child, argv[0], NULL, NULL, (char *[]){argv[0], "child", argv[1], NULL},
                       environ) == 0);
    await(child);
    return STATUS;
}

#ifdef OWN_ASAN_DEFAULTS
const char *__asan_default_options(void);
const char *__asan_default_options(void)
{
    return "detect_leaks=1";
}
#endif
