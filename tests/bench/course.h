/* Setting up the locks and the threads of one measurement. */
#ifndef BENCH_COURSE_H
#define BENCH_COURSE_H

#include "bench.h"

/* Makes the locks, and returns the runners, which share one course. */
struct runner *set_up(const struct subject *subject, const struct load *load, unsigned count);
/* The index wraps around. */
void *lock_at(const struct runner *runner, size_t index);

pthread_t start_thread(void *(*role)(void *), void *argument);
/* The scheduler can take a short round's length to spread new threads. They stay free to move. */
void move_to_own_cpu(unsigned index);
void sleep_for(double seconds);

#endif
