/*
 * A thread's identity, and the holds that it keeps.
 *
 * The identity is a hold from the pool, whose id is what a plain adaptive lock stores as its owner.
 * It returns to the pool only if the thread ends without holding such a lock, so no thread inherits
 * another's holds. Every other hold is a record, found by the lock's address.
 */
#ifndef LG_THREAD_H
#define LG_THREAD_H

#include "hold.h"

/* No lock has this control word. */
#define NO_FAST_PATH UINT32_MAX

struct thread {
    /* CONTROL_PLAIN_ADAPTIVE while the fast paths may be taken, else NO_FAST_PATH. */
    uint32_t fast_control;
    uint32_t id;
    size_t owned; /* locks held by the identity */

    /* The record of a lock that was acquired while no other was recorded. */
    struct lock *first_lock; /* NULL while `first` is idle */
    struct hold *first;
    /* All other records, in chains. */
    size_t recorded;
    struct hold **table; /* NULL: the one chain is `small_table` */
    struct hold *small_table;
    unsigned table_bits;

    struct hold *identity; /* NULL until the first acquire, and again after the thread's exit */
    struct hold *spares;
    size_t spare_count;
    uintptr_t user;  /* see struct context */
    uint32_t serial; /* unlike `user`, it outlasts the thread's key destructor */
    pid_t tid;
    pid_t forking_from; /* the process in which a fork has begun, or 0 */
    uint32_t seat;      /* in a made-up topology, plus one */
    uint16_t locks_made;
    bool exiting;
    bool signals_are_slow; /* spinning would not have saved its last condition wait a sleep */
};

/* glibc keeps room for such variables in libraries that are loaded late; musl does not. */
#ifdef __GLIBC__
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL _Thread_local
#endif

extern INTERNAL THREAD_LOCAL struct thread lgi_self;

pid_t lgi_thread_tid(void);
/* Gives the thread an identity, if it has none. Returns 0 or ENOMEM. */
int lgi_thread_register(void);
/* Returns what an exiting thread no longer needs. */
void lgi_thread_retire(void);
/* Opens or closes the fast paths, after a change to what they depend on. */
void lgi_thread_review(void);

/* Spare holds. Taking gives NULL if out of memory; putting works in any thread. */
struct hold *lgi_thread_take_spare(void);
void lgi_thread_put_spare(struct hold *hold);

/* Records. None of these can fail. */
struct hold *lgi_thread_find(const struct lock *lock);
void lgi_thread_record(struct hold *hold);
void lgi_thread_unrecord(struct hold *hold);
/* Drops the record of a lock that has been initialised again. */
void lgi_thread_discard(struct hold *hold);

void lgi_fork_watch(void);
void lgi_fork_check(void);

/* Every call that leaves the fast paths starts with this, as it may be the first in a child. */
static inline void notice_fork(void)
{
    if (UNLIKELY(lgi_self.forking_from))
        lgi_fork_check();
}

/* And ends with this, as it may be the thread's last. */
static inline void notice_exit(void)
{
    if (UNLIKELY(lgi_self.exiting))
        lgi_thread_retire();
}

#endif
