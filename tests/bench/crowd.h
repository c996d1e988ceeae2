/* The loads whose threads have different parts to play, and mostly sleep. */
#ifndef BENCH_CROWD_H
#define BENCH_CROWD_H

#include "bench.h"

/* Prints the figures, and ends the process: some of the threads wait for ever. */
void run_crowd(const struct subject *chosen, const struct load *load) __attribute__((noreturn));

#endif
