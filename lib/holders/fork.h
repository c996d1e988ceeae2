/*
 * In the child of a fork, the waiters of a lock are gone but still in its queue. The fork itself
 * touches no lock, which may have been freed, or lie in memory that the parent shares. It only
 * starts a new generation, and lists the holds that carry over. When the child first
 * uses a lock of an older generation, it makes it afresh and acquires it again with those holds.
 *
 * Other libraries' handlers may release locks before ours has run. Our prepare handler therefore
 * closes the thread's fast paths, and every other path first asks whether this is the child yet.
 */
#ifndef LG_FORK_H
#define LG_FORK_H

#include "thread.h"

void lgi_fork_watch(void);
void lgi_fork_check(void);
void lgi_fork_repair(struct lock *lock);

/* Every call that leaves the fast paths starts with this, as it may be the first in a child. */
static inline void notice_fork(void)
{
    if (UNLIKELY(lgi_self.forking_from))
        lgi_fork_check();
}

static inline bool predates_fork(uint32_t bound_control)
{
    return (bound_control ^ control_now(bound_control)) & CONTROL_GENERATION;
}

/* Comes before the lock's protocol is run. */
static inline void catch_up_with_fork(struct lock *lock, uint32_t bound_control)
{
    if (UNLIKELY(predates_fork(bound_control)))
        lgi_fork_repair(lock);
}

#endif
