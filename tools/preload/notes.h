/*
 * A refused unlock of a process-shared lock must be known to waiters in other processes. So it
 * leaves a note in the lock: where glibc would keep the list of robust mutexes, in the padding of a
 * rwlock, and in a spinlock as another value that means held.
 */
#ifndef PRELOAD_NOTES_H
#define PRELOAD_NOTES_H

#include "glibc.h"

#pragma GCC visibility push(hidden)

static inline bool notes_apply(int kind)
{
    return (kind & ~KIND_NEVER_ELIDED) == KIND_PROCESS_SHARED ||
           kind == (KIND_PROCESS_SHARED | PTHREAD_MUTEX_ADAPTIVE_NP);
}

/* The caller's unlock was refused while `owner` held the mutex. */
void notes_write(pthread_mutex_t *mutex, pid_t owner);

/* A new hold has begun. */
void notes_erase(pthread_mutex_t *mutex);

/* Makes this process's refusals of the mutex agree with its note. */
void notes_read(pthread_mutex_t *mutex);

/* The same for read holds. Their notes are counted, and last until a writer gets in. */
void notes_add_for_readers(pthread_rwlock_t *rwlock);
void notes_use_one_for_readers(pthread_rwlock_t *rwlock);
void notes_read_for_readers(pthread_rwlock_t *rwlock);

static inline void notes_erase_for_readers(pthread_rwlock_t *rwlock)
{
    if (!LIKELY(rwlock->__data.__shared == 0))
        __atomic_store_n(&rwlock->__data.__pad2, 0, __ATOMIC_RELAXED);
}

/* The same for a spinlock, whose release erases the note. */
void notes_write_in_spinlock(pthread_spinlock_t *lock);
void notes_read_in_spinlock(pthread_spinlock_t *lock);

#pragma GCC visibility pop

#endif
