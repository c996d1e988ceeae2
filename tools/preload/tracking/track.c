#include "track.h"

#include "../reporting/misuse.h"
#include "../reporting/policy.h"
#include "depot.h"
#include "diagnosis.h"
#include "hang.h"
#include "held.h"
#include "order.h"

void track_touch_with_care(lock_address lock)
{
    struct journal *journal = journal_open();
    if (journal != NULL)
        JOURNAL_STORE(journal->touched, lock);
}

/*
 * An older hold gives way, or locks that were freed while held would keep all new ones out for
 * good. The outermost stay, as they tend to guard the rest.
 */
static OUT_OF_LINE void make_room(struct journal *journal)
{
    enum { HALF = JOURNAL_HOLDS / 2 };
    journal_tidy(journal);
    if (JOURNAL_LOAD(journal->top) != journal->holds + JOURNAL_HOLDS)
        return;
    uint32_t unlisted = JOURNAL_LOAD(journal->unlisted);
    JOURNAL_STORE(journal->unlisted, unlisted + 1);
    atomic_thread_fence(memory_order_release); /* pairs with the fence in is_copy() */
    journal_remove(journal, &journal->holds[HALF + unlisted % HALF]);
    /* A hang's report says so itself, and by default a correct program hears nothing. */
    if (policy.checks & (CHECK_HELD | CHECK_ORDER))
        MISUSE_LIMIT("a thread has more than 48 holds at once; some of them are not followed");
}

static OUT_OF_LINE uint32_t keep_whole_stack(const void *site)
{
    struct stack stack;
    trail_take_whole(&stack, site);
    return depot_keep(&stack);
}

int track_taken_with_care(lock_address lock, uint32_t how, struct call call, struct foothold from)
{
    struct journal *journal = LIKELY(journal_own != NULL) ? journal_own : journal_open();
    if (journal == NULL)
        return 0;
    if (policy.checks & CHECK_ORDER)
        order_note(journal, lock, how, call);
    if (JOURNAL_LOAD(journal->top) == journal->holds + JOURNAL_HOLDS)
        make_room(journal);
    struct journal_hold *hold = JOURNAL_LOAD(journal->top);
    track_push(journal, hold, lock, how, call.name);
    if (policy.whole_stacks)
        hold->whole_stack = keep_whole_stack(call.site);
    return trail_take(&hold->trail, call.site, from);
}

/* Shared memory may be mapped twice, but a lock keeps its offset in the page. */
static void remove_other_view(struct journal *journal, lock_address lock)
{
    enum { SMALLEST_PAGE = 4096 };
    for (struct journal_hold *hold = JOURNAL_LOAD(journal->top); hold > journal->holds;) {
        lock_address held = JOURNAL_LOAD((--hold)->lock);
        if (held != NULL && hold->how & HOW_PROCESS_SHARED &&
            ((uintptr_t)held ^ (uintptr_t)lock) % SMALLEST_PAGE == 0) {
            journal_remove(journal, hold);
            return;
        }
    }
}

static bool strike_anothers(lock_address lock)
{
    return (policy.handoff_possible || JOURNAL_LOAD(journal_abandoned) != 0) &&
           journal_strike(lock, policy.handoff_possible ? ANY_THREAD : ANY_GONE_THREAD);
}

void track_release_with_care(lock_address lock)
{
    track_touch(lock);
    struct journal *journal = journal_own;
    struct journal_hold *hold = journal != NULL ? journal_find(journal, lock) : NULL;
    if (hold != NULL)
        journal_remove(journal, hold);
    else if (journal != NULL && JOURNAL_LOAD(journal->unlisted) != 0)
        JOURNAL_STORE(journal->unlisted, JOURNAL_LOAD(journal->unlisted) - 1);
    else if (!strike_anothers(lock) && journal != NULL)
        remove_other_view(journal, lock);
}

void track_held_once(lock_address lock, uint32_t how, struct call call)
{
    struct journal *journal = journal_open();
    if (journal == NULL || journal_find(journal, lock) != NULL)
        return;
    track_release_with_care(lock);
    track_taken(lock, how | HOW_TRY, call);
}

void track_forget(lock_address lock)
{
    struct journal *journal = journal_own;
    if (journal != NULL) {
        for (struct journal_hold *hold; (hold = journal_find(journal, lock)) != NULL;)
            journal_remove(journal, hold);
        struct journal_release *release = journal_release_of(journal, lock);
        if (JOURNAL_LOAD(release->lock) == lock)
            JOURNAL_STORE(release->lock, NULL);
    }
    while (JOURNAL_LOAD(journal_abandoned) != 0 && journal_strike(lock, ANY_GONE_THREAD))
        continue;
    if (policy.checks & CHECK_ORDER)
        order_forget(lock);
}

void track_set_up(void)
{
    if (policy.checks & CHECK_ORDER || policy.whole_stacks)
        depot_set_up();
    if (policy.checks & CHECK_ORDER)
        order_set_up();
}

void track_after_fork(void)
{
    journal_notice_fork();
    diagnosis_after_fork();
    order_after_fork();
}

void track_end_thread(void)
{
    struct journal *journal = journal_own;
    if (journal != NULL) {
        /* The death of a robust lock's holder is provided for. */
        for (struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top); hold++)
            if (hold->how & HOW_ROBUST)
                JOURNAL_STORE(hold->lock, NULL);
        journal_tidy(journal);
    }
    bool has_holds = journal != NULL && journal_has_holds(journal);
    if (has_holds)
        held_check_ending(journal);
    journal_close();
    if (has_holds)
        hang_check_sleepers(journal);
}
