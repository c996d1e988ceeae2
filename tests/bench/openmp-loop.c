/* The paper's synthetic program: an empty critical section between OpenMP's lock calls. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

enum { HOLDS_PER_CLOCK_READ = 256 };

int main(int argc, char **argv)
{
    double seconds = argc == 2 ? strtod(argv[1], NULL) : 0, holds = 0;
    omp_lock_t lock;

    if (!(seconds > 0)) {
        fputs("usage: [OMP_NUM_THREADS=N] openmp-loop SECONDS\n", stderr);
        return EXIT_FAILURE;
    }
    omp_init_lock(&lock);

    double start = 0;
#pragma omp parallel reduction(+ : holds)
    {
#pragma omp barrier
#pragma omp single
        start = omp_get_wtime();
        do {
            for (int i = 0; i < HOLDS_PER_CLOCK_READ; i++) {
                omp_set_lock(&lock);
                omp_unset_lock(&lock);
            }
            holds += HOLDS_PER_CLOCK_READ;
        } while (omp_get_wtime() - start < seconds);
    }
    printf("{\"throughput\": %.6g}\n", holds / (omp_get_wtime() - start));
    omp_destroy_lock(&lock);
    return EXIT_SUCCESS;
}
