/* The lives of threads, whose sum is what the time lost to locks is a share of. */
#ifndef PRELOAD_PROFILE_LIVES_H
#define PRELOAD_PROFILE_LIVES_H

#include "recording.h"

#pragma GCC visibility push(hidden)

/* NULL until lives_begin(), and after the thread's end. */
extern THREAD_LOCAL struct profile_thread *lives_own;

void lives_set_up(void);
void lives_begin(void); /* a life that has ended stays so */

#pragma GCC visibility pop

#endif
