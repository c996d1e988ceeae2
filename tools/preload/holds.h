/*
 * The holds that leave no owner in the lock: read holds, spinlocks and OpenMP locks. Each thread
 * keeps a ledger of its own, which grows with what it holds at once.
 */
#ifndef PRELOAD_HOLDS_H
#define PRELOAD_HOLDS_H

#include "preload.h"

#include <stdint.h>
#include <sys/types.h>

#pragma GCC visibility push(hidden)

/*
 * Most threads have one or two such holds at a time, and they go here. Until the thread has a
 * ledger, and whenever another thread might take a hold over, this points to two entries that are
 * always in use.
 */
extern THREAD_LOCAL _Atomic(lock_address) *holds_quick_entry;

void holds_begin_exit(void);
void holds_before_fork(void);
void holds_after_fork(void); /* in parent and child */
void holds_add_to_table(lock_address lock);

static inline bool holds_change_quick(_Atomic(lock_address) *entry, lock_address from,
                                      lock_address to)
{
    if (!LIKELY(atomic_load_explicit(entry, memory_order_relaxed) == from) &&
        atomic_load_explicit(++entry, memory_order_relaxed) != from)
        return false;
    atomic_store_explicit(entry, to, memory_order_relaxed);
    return true;
}

/* False if the quick entries are in use. True also means that the library is set up. */
static inline bool holds_add_quick(lock_address lock)
{
    return holds_change_quick(holds_quick_entry, NULL, lock);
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
    return holds_change_quick(holds_quick_entry, lock, NULL);
}

/*
 * Takes one hold out of the caller's ledger. False if it has none on this lock. A hold from before
 * a fork stays the parent's if the lock lies in shared memory, which `process_shared` says it may.
 */
bool holds_remove_shared(lock_address lock, bool process_shared);

static inline bool holds_remove(lock_address lock)
{
    return holds_remove_shared(lock, false);
}

/* Whether the caller's own ledger has the lock, or any. */
bool holds_include(lock_address lock);
bool holds_any(void);
/* The same for another thread. */
bool holds_are_of(pid_t tid, lock_address lock);

/* Drops the caller's holds on a lock that is being initialised or destroyed. */
void holds_forget(lock_address lock);

/* A thread of this process that holds the lock, or 0. */
pid_t holds_find_holder(lock_address lock);

/* Takes one hold out of another thread's ledger, for a hand-off. */
bool holds_take_over(lock_address lock);

/* Takes one hold from a thread that `is_stuck`, and so leaves its ledger alone. Returns it, or 0.
 */
pid_t holds_take_from(lock_address lock, bool (*is_stuck)(pid_t holder, void *data), void *data);

/* What this thread's last holds_take_from() returned. */
extern THREAD_LOCAL pid_t holds_last_taken_from;

/* A small number that no other thread's ledger has. False if the caller has no ledger. */
bool holds_ledger_number(uint32_t *number);

#pragma GCC visibility pop

#endif
