/* A thread's last failed acquire, which is the likely cause if it then unlocks that lock. */
#ifndef PRELOAD_FAILURES_H
#define PRELOAD_FAILURES_H

#include "reporting/sighting.h"

#pragma GCC visibility push(hidden)

extern THREAD_LOCAL lock_address failures_lock;

void failures_record(lock_address lock, int error, struct call call);

/* NULL unless the thread's last acquire of this lock failed. */
const struct past_call *failures_recall(lock_address lock);

static inline void failures_forget(lock_address lock)
{
    if (!LIKELY(failures_lock != lock))
        failures_lock = NULL;
}

/* Takes note of an acquire's result, and passes it on. */
static inline int failures_note(lock_address lock, int error, struct call call)
{
    if (LIKELY(error == 0))
        failures_forget(lock);
    else
        failures_record(lock, error, call);
    return error;
}

#pragma GCC visibility pop

#endif
