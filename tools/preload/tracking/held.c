#include "held.h"

#include "../reporting/misuse.h"
#include "../self.h"
#include "chapters.h"
#include "report/party.h"

#include <errno.h>
#include <string.h>

/* The child of a fork may do as it likes with what the parent held. */
static bool is_own_doing(const struct journal_hold *hold)
{
    return !(hold->how & HOW_INHERITED);
}

static void tell_of_ending(struct draft *draft, const void *argument)
{
    const struct journal *journal = argument;
    for (const struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top);
         hold++)
        if (is_own_doing(hold))
            chapter_add_hold(draft, journal, hold);
}

void held_check_ending(struct journal *journal)
{
    /* Where locks are handed over, another thread may be meant to release this one. */
    if (!(policy.checks & CHECK_HELD) || policy_expects_handoffs())
        return;
    bool has_own = false;
    for (const struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top);
         hold++)
        has_own |= is_own_doing(hold);
    if (!has_own)
        return;
    int saved_errno = errno;
    struct party self = lgi_party_of(self_tid());
    memcpy(journal->name, self.name, sizeof journal->name);
    errno = saved_errno;
    misuse_tell(FINDING_HELD, &(struct story){CAUSE_THREAD_ENDED, tell_of_ending, journal});
}

struct reset {
    lock_address lock;
    const char *call;
    struct stack stack;
    const struct journal *holder;
    const struct journal_hold *hold;
};

static void tell_of_reset(struct draft *draft, const void *argument)
{
    const struct reset *reset = argument;
    struct passage call = {.role = ROLE_CALLER,
                           .thread = self_tid(),
                           .call = reset->call,
                           .lock = reset->lock,
                           .stack = &reset->stack};
    chapter_add(draft, call, reset->hold->how & HOW_TYPE, reset->holder);
    chapter_add_hold(draft, reset->holder, reset->hold);
}

static OUT_OF_LINE void report_reset(const struct journal *holder, const struct journal_hold *hold,
                                     enum cause cause, struct call call)
{
    struct reset reset = {
        .lock = JOURNAL_LOAD(hold->lock), .call = call.name, .holder = holder, .hold = hold};
    trail_take_whole(&reset.stack, call.site);
    misuse_tell(FINDING_HELD, &(struct story){cause, tell_of_reset, &reset});
}

void held_search(lock_address lock, enum cause cause, struct call call)
{
    journal_notice_fork();
    FOR_EACH_JOURNAL(journal)
    {
        bool is_in_use = journal->state == JOURNAL_RUNS || journal->state == JOURNAL_ENDED;
        const struct journal_hold *hold = is_in_use ? journal_find(journal, lock) : NULL;
        if (hold != NULL && is_own_doing(hold) && !journal_is_suspended(journal, lock)) {
            report_reset(journal, hold, cause, call);
            break;
        }
    }
}
