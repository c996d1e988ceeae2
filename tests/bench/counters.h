/* Counts some of the process's calls, by standing in front of the C library's functions. */
#ifndef BENCH_COUNTERS_H
#define BENCH_COUNTERS_H

#include <stdbool.h>
#include <stdint.h>

/* False under a sanitizer, or without glibc. The counts then stay 0. */
extern const bool calls_are_counted;

uint64_t allocations_so_far(void);
uint64_t membarriers_so_far(void);

#endif
