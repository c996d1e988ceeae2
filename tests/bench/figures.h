/* What a measurement found, and its printing. */
#ifndef BENCH_FIGURES_H
#define BENCH_FIGURES_H

#include "bench.h"

struct reading {
    uint64_t wall, cpu, sleeps, allocations, membarriers;
};

struct figures {
    struct reading before, after;
    double operations, squares;
    double other_operations; /* of threads that are left out of the fairness */
    unsigned threads, starved;
    uint64_t timeouts;
    struct histogram waits;
};

/* The clock is that of the process's or the thread's CPU time. */
struct reading take_reading(clockid_t cpu_clock);
void add_thread(struct figures *figures, uint64_t operations);
/* As one JSON object. */
void print_figures(const struct figures *figures);

#endif
