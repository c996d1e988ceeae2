/*
 * The paper's synthetic program: OpenMP's threads around an empty critical section. libgomp's lock
 * is a bare futex word, which lg-run checks but never replaces. So to run one of our algorithms,
 * the loop takes a pthread mutex instead.
 */
#include <omp.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

enum { HOLDS_PER_CLOCK_READ = 256 };

static APART omp_lock_t lock;
static APART pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void hold_libgomp(void)
{
    for (int i = 0; i < HOLDS_PER_CLOCK_READ; i++) {
        omp_set_lock(&lock);
        omp_unset_lock(&lock);
    }
}

static void hold_replaced(void)
{
    for (int i = 0; i < HOLDS_PER_CLOCK_READ; i++) {
        pthread_mutex_lock(&mutex);
        pthread_mutex_unlock(&mutex);
    }
}

/* glibc's lock word comes first in the mutex, and a replacement leaves it alone. */
static bool mutex_is_replaced(void)
{
    int word;
    pthread_mutex_lock(&mutex);
    memcpy(&word, &mutex, sizeof word);
    pthread_mutex_unlock(&mutex);
    return word == 0;
}

static double holds_per_second(void (*hold_many)(void), double seconds)
{
    double start = 0, holds = 0;
#pragma omp parallel reduction(+ : holds)
    {
#pragma omp barrier
#pragma omp single
        start = omp_get_wtime();
        do {
            hold_many();
            holds += HOLDS_PER_CLOCK_READ;
        } while (omp_get_wtime() - start < seconds);
    }
    return holds / (omp_get_wtime() - start);
}

int main(int argc, char **argv)
{
    double seconds = argc == 3 ? strtod(argv[2], NULL) : 0;
    bool replaced = argc == 3 && strcmp(argv[1], "replaced") == 0;

    if (!(seconds > 0) || (!replaced && strcmp(argv[1], "libgomp") != 0)) {
        fputs("usage: [OMP_NUM_THREADS=N] openmp-loop libgomp|replaced SECONDS\n", stderr);
        return EXIT_FAILURE;
    }
    if (replaced && !mutex_is_replaced()) {
        fputs("openmp-loop: the mutex is glibc's; run this under lg-run --algorithm\n", stderr);
        return EXIT_FAILURE;
    }
    omp_init_lock(&lock);
    printf("{\"throughput\": %.6g}\n",
           holds_per_second(replaced ? hold_replaced : hold_libgomp, seconds));
    omp_destroy_lock(&lock);
    return EXIT_SUCCESS;
}
