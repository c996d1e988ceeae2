/* Counts the process's calls for memory, by standing in front of the C library's functions. */
#ifndef BENCH_ALLOCATIONS_H
#define BENCH_ALLOCATIONS_H

#include <stdint.h>

/* Stays 0 where they cannot be counted: under a sanitizer, or without glibc. */
uint64_t allocations_so_far(void);

#endif
