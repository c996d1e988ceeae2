/*
 * What a wrapper tells the journals. A wait goes through waiting.h instead. Call these after
 * preload_ready(); they leave errno alone. Those that return 0 do so for the sake of tail calls.
 */
#ifndef PRELOAD_TRACKING_TRACK_H
#define PRELOAD_TRACKING_TRACK_H

#include "journal.h"

#pragma GCC visibility push(hidden)

/* CALLING_FRAME is quickest in the function that the program called. */
#define TRACK_INLINE static inline __attribute__((always_inline))

int track_taken_with_care(lock_address lock, uint32_t how, struct call call, struct foothold from);
void track_touch_with_care(lock_address lock);
void track_release_with_care(lock_address lock);

/* Before the caller's id may go into a lock. Until it has an entry, the lock looks like a copy. */
TRACK_INLINE void track_touch(lock_address lock)
{
    struct journal *journal = journal_own;
    if (LIKELY(journal != NULL))
        JOURNAL_STORE(journal->touched, lock);
    else
        track_touch_with_care(lock);
}

/* Fills the entry at the top, but for its trail. */
TRACK_INLINE void track_push(struct journal *journal, struct journal_hold *hold, lock_address lock,
                             uint32_t how, const char *call)
{
    JOURNAL_STORE(journal->top, hold + 1);
    atomic_signal_fence(memory_order_seq_cst); /* pairs with a handler that takes a lock */
    JOURNAL_STORE(hold->lock, lock);
    hold->call = call;
    hold->how = how;
    hold->whole_stack = 0;
}

/* After an acquire. The further levels of a recursive lock may be left out, here and below. */
TRACK_INLINE int track_taken(lock_address lock, uint32_t how, struct call call)
{
    struct journal *journal = journal_quick;
    struct journal_hold *hold;
    if (!LIKELY(journal != NULL) ||
        !LIKELY((hold = JOURNAL_LOAD(journal->top)) != journal->holds + JOURNAL_HOLDS))
        return track_taken_with_care(lock, how, call, CALLING_FRAME);
    track_push(journal, hold, lock, how, call.name);
    return trail_take(&hold->trail, call.site, CALLING_FRAME);
}

/* As track_release(), if this is the caller's newest hold. */
TRACK_INLINE bool track_release_newest(lock_address lock)
{
    struct journal *journal = journal_own;
    if (!LIKELY(journal != NULL))
        return false;
    struct journal_hold *top = JOURNAL_LOAD(journal->top);
    if (!LIKELY(top != journal->holds && JOURNAL_LOAD(top[-1].lock) == lock))
        return false;
    JOURNAL_STORE(journal->touched, lock);
    JOURNAL_STORE(journal->top, top - 1);
    return true;
}

/* Before a release that has been accepted, of whichever thread's hold. */
TRACK_INLINE void track_release(lock_address lock)
{
    if (!track_release_newest(lock))
        track_release_with_care(lock);
}

/* Before or after that release: notes its line, in case a second one follows. */
TRACK_INLINE int track_released(lock_address lock, struct call call)
{
    struct journal *journal = journal_own;
    if (!LIKELY(journal != NULL))
        return 0;
    struct journal_release *release = journal_release_of(journal, lock);
    JOURNAL_STORE(release->lock, lock);
    release->call = call.name;
    return trail_take(&release->trail, call.site, CALLING_FRAME);
}

/* After a condition wait. The hold keeps the line that first took it, if that was the caller's. */
void track_held_once(lock_address lock, uint32_t how, struct call call);

/* For a lock that has been initialised or destroyed: whatever was known was of another lock. */
void track_forget(lock_address lock);

void track_set_up(void);
void track_after_fork(void); /* in the child */
void track_end_thread(void);

#pragma GCC visibility pop

#endif
