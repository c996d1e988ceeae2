/* Who the calling thread is, as glibc records it in the locks that it takes. */
#ifndef PRELOAD_SELF_H
#define PRELOAD_SELF_H

#include "preload.h"

#include <sys/types.h>

#pragma GCC visibility push(hidden)

/*
 * For fast paths: a lock whose owner equals this is ours, and the library is set up. It is -1 until
 * self_tid() has run, and during fork(), where other handlers may run before ours.
 */
extern THREAD_LOCAL pid_t self_cached_tid;

pid_t self_tid(void);
void self_before_fork(void);
void self_after_fork(void);

/* Whether `owner` is the thread that forked this one, and `lock` the child's own copy. */
bool self_inherited(pid_t owner, const void *lock, bool process_shared);

#pragma GCC visibility pop

#endif
