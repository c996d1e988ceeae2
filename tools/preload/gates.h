/* The mutexes of glibc's that stand in for replaced ones in a condition wait. */
#ifndef PRELOAD_GATES_H
#define PRELOAD_GATES_H

#include "preload.h"

#pragma GCC visibility push(hidden)

void gates_set_up(void);
void gates_after_fork(void);
pthread_mutex_t *gate_of(const pthread_cond_t *cond);

#pragma GCC visibility pop

#endif
