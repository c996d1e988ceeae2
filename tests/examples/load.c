#include "load.h"

#include <lockguard.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../../tools/common/measure.h"

enum { DEADLINE_SECONDS = 120 };

static const struct load *load;
static pthread_barrier_t barrier;
static atomic_bool over;
static atomic_uint misuses;
static _Atomic uint64_t steps;

void require_at(bool holds, const char *text, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, text);
    _exit(EXIT_FAILURE);
}

void in_other_thread(void *(*function)(void *), void *argument)
{
    pthread_t thread;

    REQUIRE(pthread_create(&thread, NULL, function, argument) == 0);
    pthread_join(thread, NULL);
}

static void count_misuse(const lg_misuse_t *misuse, void *data)
{
    (void)misuse;
    (void)data;
    atomic_fetch_add_explicit(&misuses, 1, memory_order_relaxed);
}

static void *work(void *index)
{
    uint64_t mine = 0;

    pthread_barrier_wait(&barrier);
    do {
        load->step((unsigned)(uintptr_t)index);
        mine++;
    } while (!atomic_load_explicit(&over, memory_order_relaxed));
    atomic_fetch_add_explicit(&steps, mine, memory_order_relaxed);
    return NULL;
}

static double steps_per_second(unsigned count, double seconds)
{
    pthread_t threads[MOST_THREADS];

    pthread_barrier_init(&barrier, NULL, count + 1);
    for (uintptr_t i = 0; i < count; i++)
        REQUIRE(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    uint64_t began = now_ns();
    pthread_barrier_wait(&barrier);
    sleep_ns((uint64_t)(seconds * NS_PER_SECOND));
    atomic_store_explicit(&over, true, memory_order_relaxed);
    for (unsigned i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    return (double)steps * NS_PER_SECOND / (double)(now_ns() - began);
}

static int usage(const char *program)
{
    fprintf(stderr, "usage: %s LOAD lockguard|pthread THREADS SECONDS\nLOAD:", program);
    for (const struct load *each = loads; each->name; each++)
        fprintf(stderr, " %s", each->name);
    fprintf(stderr, "; THREADS: 1 to %d; SECONDS: up to 3600\n", MOST_THREADS);
    return 2;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        return usage(argv[0]);
    for (load = loads; load->name && strcmp(load->name, argv[1]) != 0;)
        load++;
    bool with_lockguard = strcmp(argv[2], "lockguard") == 0;
    unsigned long threads = strtoul(argv[3], NULL, 10);
    double seconds = strtod(argv[4], NULL);
    if (!load->name || (!with_lockguard && strcmp(argv[2], "pthread") != 0) || threads < 1 ||
        threads > MOST_THREADS || !(seconds > 0 && seconds <= 3600))
        return usage(argv[0]);

    alarm(DEADLINE_SECONDS + (unsigned)seconds);
    lg_set_misuse_handler(count_misuse, NULL);
    load->set_up(with_lockguard, (unsigned)threads);
    double throughput = steps_per_second((unsigned)threads, seconds);
    REQUIRE(misuses == 0);
    if (with_lockguard)
        load->try_adapter();
    load->finish(steps);
    REQUIRE(misuses == with_lockguard);
    printf("{\"throughput\": %.6g}\n", throughput);
    return EXIT_SUCCESS;
}
