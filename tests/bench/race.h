/* Running the threads through the phases of one measurement. */
#ifndef BENCH_RACE_H
#define BENCH_RACE_H

#include "bench.h"

/* Prints the figures as one JSON object. */
void race(const struct subject *chosen, const struct load *load);

#endif
