/*
 * Plain pthread programs for lg-run to watch. Each runs the scenario that its argument names, and
 * exits with 1 at the first expectation that fails.
 */
#ifndef TESTS_RUN_SCENARIO_H
#define TESTS_RUN_SCENARIO_H

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EXPECT(condition) ((condition) ? (void)0 : scenario_fail(__FILE__, __LINE__, #condition))
#define OK(call) EXPECT((call) == 0)

/* Marks the line that a report must name; the tests find it by the word in quotes. */
#define STRAY(mark, call) EXPECT((call) == EPERM)

#define SCENARIO(name)                                                                             \
    __attribute__((noinline)) static void name(void);                                              \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        scenario_register(#name, name);                                                            \
    }                                                                                              \
    static void name(void)

void scenario_register(const char *name, void (*run)(void));
__attribute__((noreturn)) void scenario_fail(const char *file, int line, const char *condition);

/* The program's second argument, or "". */
extern const char *scenario_argument;

typedef int lock_step(void *lock);
lock_step mutex_lock, mutex_try, mutex_unlock, read_lock, write_lock, write_try, rw_unlock,
    spin_lock, spin_try, spin_unlock;

/* A thread named "keeper" that has the lock from keeper_start() to keeper_stop(). */
struct keeper {
    pthread_t thread;
    sem_t holding, may_go;
    lock_step *acquire, *release; /* release may be NULL */
    void *lock;
};
void keeper_start(struct keeper *keeper, lock_step *acquire, lock_step *release, void *lock);
void keeper_stop(struct keeper *keeper);

/* Runs one step in a new thread, and gives its result. */
int in_other_thread(lock_step *step, void *lock);

struct timespec from_now(clockid_t clock, long milliseconds);
void init_mutex(pthread_mutex_t *mutex, int (*set)(pthread_mutexattr_t *, int), int value);
void expect_child_succeeds(pid_t child);

#ifdef __cplusplus
}
#endif

#endif
