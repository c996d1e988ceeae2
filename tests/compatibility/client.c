/* Uses every function, type and constant of version 0.1, through that version's header. */
#include "0.1/lockguard.h"
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(value, wanted) expect(__LINE__, #value, (long)(value), (long)(wanted))

static const struct timespec long_ago;
static lg_misuse_t last_misuse;

static void expect(int line, const char *what, long value, long wanted)
{
    if (value != wanted) {
        printf("line %d: %s is %ld, not %ld\n", line, what, value, wanted);
        exit(EXIT_FAILURE);
    }
}

static void keep(const lg_misuse_t *misuse, void *copy)
{
    *(lg_misuse_t *)copy = *misuse;
}

static void *release(void *lock)
{
    return (void *)(intptr_t)lg_release(lock);
}

static intptr_t release_elsewhere(lg_lock_t *lock)
{
    pthread_t thread;
    void *result = NULL;
    EXPECT(pthread_create(&thread, NULL, release, lock) || pthread_join(thread, &result), 0);
    return (intptr_t)result;
}

static void use_as_mutex(lg_lock_t *lock)
{
    lg_cond_t cond = LG_COND_INITIALIZER;
    EXPECT(lg_cond_wait(&cond, lock), EPERM);
    EXPECT(last_misuse.kind, LG_MISUSE_FREE_LOCK);
    EXPECT(lg_acquire(lock), 0);
    EXPECT(lg_is_held(lock), true);
    EXPECT(lg_try_acquire(lock), EBUSY);
    EXPECT(lg_acquire_until(lock, CLOCK_REALTIME, &long_ago), EDEADLK);
    EXPECT(lg_cond_signal(&cond) || lg_cond_broadcast(&cond), 0);
    EXPECT(lg_cond_wait_until(&cond, lock, CLOCK_MONOTONIC, &long_ago), ETIMEDOUT);
    EXPECT(release_elsewhere(lock), EPERM);
    EXPECT(last_misuse.kind, LG_MISUSE_OTHER_HOLDER);
    EXPECT(last_misuse.size >= sizeof last_misuse && last_misuse.lock == lock, true);
    EXPECT(last_misuse.holder > 0 && last_misuse.caller != last_misuse.holder, true);
    EXPECT(last_misuse.call_site && !last_misuse.context, true);
    EXPECT(strcmp(last_misuse.function, "lg_release"), 0);
    EXPECT(lg_release(lock), 0);
    LG_GUARD(lock);
    EXPECT(lg_destroy(lock), EBUSY);
}

static void use_for_reading(lg_lock_t *lock, lg_context_t *context)
{
    EXPECT(lg_acquire_shared(lock) || lg_try_acquire_shared(lock), 0);
    EXPECT(lg_acquire_shared_until(lock, CLOCK_MONOTONIC, &long_ago), 0);
    EXPECT(lg_context_acquire_shared(context) || lg_context_try_acquire_shared(context), 0);
    EXPECT(lg_context_acquire_shared_until(context, CLOCK_MONOTONIC, &long_ago), 0);
    EXPECT(lg_release(lock), EPERM);
    EXPECT(last_misuse.kind, LG_MISUSE_WRONG_MODE);
    for (int i = 0; i < 3; i++)
        EXPECT(lg_release_shared(lock) || lg_context_release_shared(context), 0);
}

static void use_algorithm(const char *name)
{
    lg_lock_t lock;
    lg_context_t *context;
    EXPECT(lg_init(&lock, name, 0), 0);
    EXPECT(strcmp(lg_algorithm_of(&lock)->name, name), 0);
    use_as_mutex(&lock);
    EXPECT(lg_context_new(&lock, &context), 0);
    EXPECT(lg_context_acquire(context), 0);
    EXPECT(lg_context_try_acquire(context), EBUSY);
    EXPECT(lg_context_acquire_until(context, CLOCK_MONOTONIC, &long_ago), EDEADLK);
    EXPECT(lg_context_release(context), 0);
    if (lg_algorithm_of(&lock)->traits & LG_TRAIT_SHARED)
        use_for_reading(&lock, context);
    EXPECT(lg_context_free(context) || lg_destroy(&lock), 0);

    EXPECT(lg_init(&lock, name, LG_RECURSIVE | LG_HANDOFF | LG_SPIN), 0);
    EXPECT(lg_acquire(&lock) || lg_try_acquire(&lock), 0);
    EXPECT(lg_release(&lock) || release_elsewhere(&lock), 0);
    EXPECT(lg_destroy(&lock), 0);
}

/* Prints the library's version, and then each algorithm. */
int main(void)
{
    puts(lg_version());
    EXPECT(lg_set_misuse_handler(keep, &last_misuse), 0);
    static lg_lock_t lock = LG_LOCK_INITIALIZER;
    use_as_mutex(&lock);
    const lg_algorithm_t *algorithm;
    for (size_t i = 0; (algorithm = lg_algorithm_at(i)); i++) {
        use_algorithm(algorithm->name);
        printf("%s %u %u\n", algorithm->name, algorithm->traits, algorithm->max_threads);
    }
}
