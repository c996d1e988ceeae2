/*
 * The holds that leave no owner in the lock: read holds, spinlocks and OpenMP locks. Each thread
 * keeps a ledger of its own, which grows with what it holds at once.
 */
#ifndef PRELOAD_HOLDS_H
#define PRELOAD_HOLDS_H

#include "preload.h"

#include <sys/types.h>

#pragma GCC visibility push(hidden)

typedef const volatile void *lock_address;

/*
 * Most threads have one such hold at a time, and it goes here. Until the thread has a ledger, and
 * whenever another thread might take a hold over, this points to an entry that is always in use.
 */
extern THREAD_LOCAL _Atomic(lock_address) *holds_quick_entry;

void holds_set_up(void);
void holds_after_fork(void);
void holds_add_to_table(lock_address lock);

/* False if the quick entry is in use. True also means that the library is set up. */
static inline bool holds_add_quick(lock_address lock)
{
    if (!LIKELY(atomic_load_explicit(holds_quick_entry, memory_order_relaxed) == NULL))
        return false;
    atomic_store_explicit(holds_quick_entry, lock, memory_order_relaxed);
    return true;
}

static inline void holds_add(lock_address lock)
{
    if (!holds_add_quick(lock))
        holds_add_to_table(lock);
}

/* Records the hold if an acquire gave 0, and passes its result on. */
static inline int holds_add_if_taken(lock_address lock, int error)
{
    if (LIKELY(error == 0))
        holds_add(lock);
    return error;
}

static inline bool holds_remove_quick(lock_address lock)
{
    if (!LIKELY(atomic_load_explicit(holds_quick_entry, memory_order_relaxed) == lock))
        return false;
    atomic_store_explicit(holds_quick_entry, NULL, memory_order_relaxed);
    return true;
}

/* Takes one hold out of the caller's ledger. False if it has none on this lock. */
bool holds_remove(lock_address lock);

/* Drops the caller's holds on a lock that is being initialised or destroyed. */
void holds_forget(lock_address lock);

/* A thread of this process that holds the lock, or 0. */
pid_t holds_find_holder(lock_address lock);

/* Takes one hold out of another thread's ledger, for a hand-off. */
bool holds_take_over(lock_address lock);

#pragma GCC visibility pop

#endif
