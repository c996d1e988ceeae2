/* Gives libevent lockguard's locks. Copy this file and libevent-locks.c into your program. */
#ifndef LIBEVENT_LOCKS_H
#define LIBEVENT_LOCKS_H

#include <event2/thread.h>

/* Call it in place of evthread_use_pthreads, before anything else of libevent. Returns 0 or -1. */
int libevent_use_lockguard(void);

/* What it installs. */
extern const struct evthread_lock_callbacks lockguard_lock_callbacks;
extern const struct evthread_condition_callbacks lockguard_condition_callbacks;

#endif
