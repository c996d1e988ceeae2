/*
 * Which threads live. A thread's entry is named by a `user`: a serial number, then ID_BITS more. So
 * a user is never taken for a later thread that got the same entry.
 */
#ifndef LG_ROSTER_H
#define LG_ROSTER_H

#include "pool.h"

#include <sys/types.h>

struct roster_entry {
    _Atomic uintptr_t user; /* 0 once the thread has left; the rest stays for reports */
    word_t thread, tid;
    uintptr_t uses;
    const void *awaited; /* for debuggers: the thread's own word that says what it waits for */
};

extern INTERNAL struct pool lgi_roster;

/* `thread` is the library's id for it, and `tid` the kernel's. Returns 0 if out of memory. */
uintptr_t lgi_roster_join(uint32_t thread, pid_t tid, const void *awaited);
void lgi_roster_leave(uintptr_t user);

/* If not, all that the thread did happens before. */
bool lgi_user_is_alive(uintptr_t user);
/* 0 if that thread has left no trace. */
pid_t lgi_roster_tid_of(uint32_t thread);

/* In the child of a fork: only this user is left, with a new tid. */
void lgi_roster_keep_only(uintptr_t user, pid_t tid);

#endif
