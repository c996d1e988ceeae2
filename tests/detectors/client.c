/*
 * client correct|SCENARIO [ALGORITHM]
 *
 * Exits with 0 if the detector said nothing in any run of a correct scenario, or something in every
 * run of a faulty one. It counts the reports itself, as detectors print each only once.
 */
#include "client.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#else
#define VALGRIND_COUNT_ERRORS 0
#endif

/* Valgrind's time to start a thread grows with its stack. */
#define STACK_SIZE ((size_t)256 * 1024)

static unsigned tsan_reports;

void __tsan_on_report(const void *report);
__attribute__((no_sanitize("thread"))) void __tsan_on_report(const void *report)
{
    (void)report;
    *(volatile unsigned *)&tsan_reports += 1;
}

static unsigned reports(void)
{
    return tsan_reports + VALGRIND_COUNT_ERRORS;
}

void expect(long wanted, long got, const char *call, const char *file, int line)
{
    if (got == wanted)
        return;
    fprintf(stderr, "%s:%d: %s is %ld, not %ld\n", file, line, call, got, wanted);
    abort();
}

struct actor {
    struct stage *stage;
    role *part;
};

static void *act(void *argument)
{
    struct actor actor = *(struct actor *)argument;
    free(argument);
    actor.part(actor.stage);
    return NULL;
}

pthread_t start(struct stage *stage, role *part)
{
    struct actor *actor = malloc(sizeof *actor);
    *actor = (struct actor){stage, part};
    pthread_attr_t attributes;
    pthread_t thread;
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setstacksize(&attributes, STACK_SIZE));
    OK(pthread_create(&thread, &attributes, act, actor));
    OK(pthread_attr_destroy(&attributes));
    return thread;
}

void cast(struct stage *stage, role *first, role *second, role *third)
{
    role *parts[] = {first, second, third};
    pthread_t threads[3];
    size_t count = third ? 3 : 2;
    for (size_t i = 0; i < count; i++)
        threads[i] = start(stage, parts[i]);
    for (size_t i = 0; i < count; i++)
        OK(pthread_join(threads[i], NULL));
}

/* Valgrind takes a read-modify-write for a read, so `step` is no race to it. */
void next_step(struct stage *stage)
{
    __atomic_fetch_add(&stage->step, 1, __ATOMIC_RELAXED);
}

void await_step(struct stage *stage, unsigned step)
{
    while (__atomic_load_n(&stage->step, __ATOMIC_RELAXED) < step)
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

void init_locks(struct stage *stage, unsigned flags)
{
    OK(lg_init(&stage->lock, stage->algorithm->name, flags));
    OK(lg_init(&stage->other, stage->algorithm->name, flags));
}

void destroy_locks(struct stage *stage)
{
    OK(lg_destroy(&stage->lock));
    OK(lg_destroy(&stage->other));
}

void take_and_release(lg_lock_t *lock)
{
    OK(lg_acquire(lock));
    OK(lg_release(lock));
}

void nest(lg_lock_t *outer, lg_lock_t *inner)
{
    OK(lg_acquire(outer));
    take_and_release(inner);
    OK(lg_release(outer));
}

static unsigned runs, surprises;

static void run(const struct scenario *scenario, const lg_algorithm_t *algorithm, bool is_faulty)
{
    struct stage *stage = calloc(1, sizeof *stage);
    stage->algorithm = algorithm;
    unsigned before = reports();
    scenario->play(stage);
    free(stage);
    runs++;
    if ((reports() != before) != is_faulty) {
        fprintf(stderr, "client: %s with %s was %s\n", scenario->name, algorithm->name,
                is_faulty ? "missed" : "reported");
        surprises++;
    }
}

static void run_for_algorithms(const struct scenario *scenario, const char *only, bool is_faulty)
{
    const lg_algorithm_t *algorithm;
    for (size_t i = 0; (algorithm = lg_algorithm_at(i)); i++) {
        if ((only && strcmp(only, algorithm->name) != 0) ||
            (scenario->runs == SHARED_ALGORITHMS && !(algorithm->traits & LG_TRAIT_SHARED)))
            continue;
        run(scenario, algorithm, is_faulty);
        if (scenario->runs == ONCE)
            return;
    }
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "", *only = argc > 2 ? argv[2] : NULL;
    for (const struct scenario *scenario = correct_scenarios; scenario->name; scenario++)
        if (strcmp(name, "correct") == 0 || strcmp(name, scenario->name) == 0)
            run_for_algorithms(scenario, only, false);
    for (const struct scenario *scenario = faulty_scenarios; scenario->name; scenario++)
        if (strcmp(name, scenario->name) == 0)
            run_for_algorithms(scenario, only, true);
    if (runs == 0) {
        fprintf(stderr, "usage: client correct|SCENARIO [ALGORITHM]\n");
        return 2;
    }
    fprintf(stderr, "client: %u runs, %u surprises\n", runs, surprises);
    return surprises != 0;
}
