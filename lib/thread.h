/*
 * A thread's identity, and the holds that it keeps.
 *
 * A plain adaptive lock stores the thread's id as its owner, and the thread notes nothing. Ids are
 * serial numbers, so a new thread does not inherit a dead one's holds; they recur only after 2^31
 * threads, and then not while in use. Every other hold is a record, found by the lock's address.
 */
#ifndef LG_THREAD_H
#define LG_THREAD_H

#include "base/shadow.h"
#include "hold.h"

/* No lock has this control word. */
#define NO_FAST_PATH UINT32_MAX

#define THREAD_ID_BIT (UINT32_C(1) << 31)

struct thread {
    /* CONTROL_PLAIN_ADAPTIVE while the fast paths may be taken, else NO_FAST_PATH. */
    uint32_t fast_control;
    /* The CONTROL_KIND for which `newest` is prepared, if nothing is recorded, or NO_FAST_PATH. */
    uint32_t ready_kind;
    /* Until the thread uses a lock whose waiters may only read it: see lg_acquire. */
    bool prefetches;

    /* The record of the last acquire on a fast path, or an idle hold for the next. */
    struct lock *newest_lock; /* NULL while it is idle */
    struct hold *newest;
    /* Its id is the thread's: 0 before the first acquire, then one with THREAD_ID_BIT. */
    struct context as_owner;

    /* All other records, in chains. */
    size_t recorded;
    struct hold **table; /* NULL: the one chain is `small_table` */
    struct hold *small_table;
    unsigned table_bits;

    struct hold *identity; /* tells other threads that this one lives, and its tid */
    struct hold *spares;
    size_t spare_count;
    uintptr_t user; /* see struct context; 0 without an identity */
    pid_t tid;
    pid_t forking_from; /* the process in which a fork has begun, or 0 */
    uint32_t seat;      /* in a made-up topology, plus one */
    uint16_t locks_made;
    bool exiting;
    struct wait_habit signal_habit; /* for conditions */
};

extern INTERNAL THREAD_LOCAL struct thread lgi_self;
/* Visible so that a test can start it just below wrap-around. */
extern INTERNAL _Atomic uintptr_t lgi_last_thread_serial;

static inline uint32_t thread_id(void)
{
    return lgi_self.as_owner.id;
}

static inline bool owns_as_thread(struct lock *lock, uint32_t control)
{
    return names_its_owner(control) && thread_id() != 0 &&
           adaptive_is_owner(&lock->adaptive, thread_id());
}

/*
 * The first half of a release of an adaptive hand-off lock: false unless a thread holds it. Of two
 * racing releases, one succeeds.
 */
static inline bool seize_from_thread(struct lock *lock)
{
    uint32_t owner = LOAD(&lock->adaptive.owner, relaxed);
    /* Pairs with the store in acquire_for_handoff. */
    return owner & THREAD_ID_BIT && CAS(&lock->adaptive.owner, owner, ADAPTIVE_IN_TRANSIT, acquire);
}

pid_t lgi_thread_tid(void);
/* The kernel's id for one of ours, or 0 if that thread has left no trace. */
pid_t lgi_thread_tid_of(uint32_t id);
/* Gives the thread an identity, if it has none. Returns 0 or ENOMEM. */
int lgi_thread_register(void);
/* Returns what an exiting thread no longer needs. */
void lgi_thread_retire(void);
/* Opens or closes the fast paths, after a change to what they depend on. */
void lgi_thread_review(void);

/* Spare holds. Taking gives NULL if out of memory; putting works in any thread. */
struct hold *lgi_thread_take_spare(void);
void lgi_thread_put_spare(struct hold *hold);

/* Records. Without memory, finding them only gets slower. */
struct hold *lgi_thread_find(const struct lock *lock);
void lgi_thread_record(struct hold *hold);
void lgi_thread_unrecord(struct hold *hold);
/* Records `newest`, and puts an idle hold in its place. False if that cannot be done now. */
bool lgi_thread_set_newest_aside(void);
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
