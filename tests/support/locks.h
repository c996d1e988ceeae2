/* Locks of the algorithm under test, and the calls on them that many cases share. */
#ifndef TESTS_LOCKS_H
#define TESTS_LOCKS_H

#include "actor.h"
#include "reports.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

lg_lock_t *lock_new(unsigned flags);
/* Checks that the lock is free and still works, then destroys and frees it. */
void lock_end(lg_lock_t *lock);
lg_context_t *context_new(lg_lock_t *lock);

bool has_read_side(void);
/* `wanted`, or as many threads as the algorithm allows. */
unsigned users(unsigned wanted);

struct timespec from_now(clockid_t clock, long milliseconds);
bool has_passed(clockid_t clock, struct timespec time);
extern const struct timespec long_ago, far_ahead;

/* With a deadline in a millisecond, and with one that no case lives to see. */
lock_call acquire_briefly, acquire_patiently, read_briefly, read_patiently;
/* An acquire and, if it succeeds, the release. */
lock_call visit, try_visit, read_visit, try_read_visit;
/* Takes a read hold, after so many that rw favours readers. */
lock_call read_often_and_stay;
/* lg_is_held, for an actor. */
lock_call holds;

/* A condition, with a count of the wake-ups that are owed. Under the lock. */
struct mailbox {
    lg_lock_t *lock;
    lg_cond_t cond;
    unsigned letters;
};

/* Waits for a letter, and takes it. */
job_call receive;
void deliver(struct mailbox *mailbox, unsigned letters, int (*wake)(lg_cond_t *));

struct workout {
    lg_lock_t *lock;
    unsigned rounds;
    bool misuse;
    volatile unsigned first, second; /* under the lock: equal, unless a writer is inside */
    atomic_uint writes;
};

/* One thread's part: it uses every form of acquire, and checks that a writer is alone. */
job_call work;
/* As many such threads as the algorithm allows, up to `threads`. */
void work_out(lg_lock_t *lock, unsigned threads, unsigned rounds_each);
/* The same, with stray releases in between that must all be refused. */
void work_out_with_misuse(lg_lock_t *lock, unsigned threads, unsigned rounds_each);

#endif
