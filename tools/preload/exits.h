/* The end of a thread that has used a lock. */
#ifndef PRELOAD_EXITS_H
#define PRELOAD_EXITS_H

#include <limits.h>

#pragma GCC visibility push(hidden)

/* Other destructors may still release locks. The very last round is the sanitizers'. */
enum { LAST_ROUND = PTHREAD_DESTRUCTOR_ITERATIONS - 1 };

void exits_set_up(void);

#pragma GCC visibility pop

#endif
