#include "hang.h"

#include "../refusals.h"
#include "../reporting/misuse.h"
#include "../reporting/policy.h"
#include "chapters.h"
#include "diagnosis.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define FOR_EACH_INVOLVED(each, diagnosis)                                                         \
    for (struct journal * (each) = (diagnosis)->waiter; (each) != NULL;                            \
         (each) = (each)->search.next)

static bool waits(const struct journal *journal)
{
    return journal->search.serial % 2 == 1 && journal->wait.serial == journal->search.serial;
}

static bool is_cycle(const struct diagnosis *diagnosis)
{
    return diagnosis->cause == CAUSE_CYCLE || diagnosis->cause == CAUSE_SELF;
}

static pid_t awaited_by(struct journal *journal, const struct diagnosis *diagnosis)
{
    if (is_cycle(diagnosis))
        return JOURNAL_LOAD(
            (journal->search.next != NULL ? journal->search.next : diagnosis->waiter)->tid);
    FOR_EACH_INVOLVED(other, diagnosis)
    {
        if (other->search.from == journal)
            return JOURNAL_LOAD(other->tid);
    }
    return journal == diagnosis->waiter ? diagnosis->stranger : 0;
}

static void tell_of_thread(struct draft *draft, struct journal *journal,
                           const struct diagnosis *diagnosis)
{
    struct passage passage = chapter_about(journal, ROLE_HOLDER);
    const struct journal_wait *wait = &journal->wait;
    if (waits(journal)) {
        passage.role = ROLE_WAITER;
        passage.call = wait->call;
        passage.lock = wait->lock;
        passage.stack = &wait->stack;
        passage.timed = wait->how & HOW_TIMED;
        passage.awaited = awaited_by(journal, diagnosis);
    }
    chapter_add(draft, passage, passage.role == ROLE_WAITER ? wait->how : 0, journal);
    chapter_add_holds(draft, journal);
}

static void tell(struct draft *draft, const void *argument)
{
    const struct diagnosis *diagnosis = argument;
    bool has_stranger = diagnosis->stranger != 0;
    FOR_EACH_INVOLVED(journal, diagnosis)
    {
        tell_of_thread(draft, journal, diagnosis);
        has_stranger &= JOURNAL_LOAD(journal->tid) != diagnosis->stranger;
    }
    const struct journal_wait *wait = &diagnosis->waiter->wait;
    struct passage stranger = {
        .role = ROLE_HOLD, .thread = diagnosis->stranger, .lock = wait->lock};
    if (diagnosis->cause == CAUSE_HOLDER_EXITED || diagnosis->cause == CAUSE_LOST_IN_FORK)
        stranger.fate =
            diagnosis->cause == CAUSE_HOLDER_EXITED ? HOLDER_EXITED : HOLDER_LOST_IN_FORK;
    if (has_stranger)
        chapter_add(draft, stranger,
                    (wait->how & HOW_TYPE) == LOCK_RWLOCK ? LOCK_RWLOCK | HOW_WRITE : wait->how,
                    NULL);
}

/* Whether every thread of the process has been in one wait for good since the caller last asked. */
static bool nobody_runs(void)
{
    static THREAD_LOCAL uint64_t serials_before;
    uint64_t serials = 0, count = 0, before = serials_before;
    FOR_EACH_JOURNAL(journal)
    {
        uint64_t serial = journal->wait.serial;
        if (serial % 2 == 1 &&
            !(journal->wait.how & (HOW_TIMED | HOW_CONDITION | HOW_PROCESS_SHARED))) {
            serials += serial;
            count++;
        }
    }
    serials_before = serials;
    struct stat threads; /* it has a link for each, and two of its own */
    return serials == before && stat("/proc/self/task", &threads) == 0 &&
           threads.st_nlink == count + 2;
}

/* Another thread may yet unlock in the holder's place, or has done so and was refused. */
static bool has_way_out(const struct diagnosis *diagnosis)
{
    bool may_be_handed_off = false, only_joins = true;
    unsigned length = 0;
    FOR_EACH_INVOLVED(journal, diagnosis)
    {
        const struct journal_wait *wait = &journal->wait;
        if (journal != diagnosis->waiter && !is_cycle(diagnosis))
            break;
        if (refusals_concern(wait->lock))
            return true;
        may_be_handed_off |= !(wait->how & HOW_STRICT);
        only_joins &= (wait->how & HOW_TYPE) == LOCK_THREAD;
        length++;
    }
    if (only_joins && length <= 2)
        return true; /* glibc answers EDEADLK */
    /* A rule is about one part of the program, and a hand-off seldom looks like a cycle. */
    bool is_in_doubt = length > 1 ? policy.allow_handoff || JOURNAL_LOAD(policy.has_seen_handoff)
                                  : policy_expects_handoffs();
    return may_be_handed_off && is_in_doubt && !nobody_runs();
}

static void act(void)
{
    if (policy.on_hang == ON_HANG_LOG)
        return;
    misuse_summarize();
    if (policy.on_hang == ON_HANG_ABORT)
        abort();
    syscall(SYS_exit_group, policy.hang_exitcode); /* past a sanitizer, which would change it */
}

enum wait_state { GOES_ON, HAS_STALLED, IS_OVER };

static void check(struct journal *waiter, const pid_t *owner_field, enum wait_state state)
{
    struct diagnosis diagnosis;
    if (!(policy.checks & CHECK_HANG) || JOURNAL_LOAD(waiter->wait.is_reported) ||
        !diagnosis_make(&diagnosis, waiter, owner_field))
        return;
    int saved_errno = errno;
    if (state == IS_OVER || (diagnosis.cause != CAUSE_NONE && has_way_out(&diagnosis)))
        diagnosis.cause = CAUSE_NONE;
    if (state == IS_OVER)
        waiter->search.next = NULL;
    if (diagnosis.cause == CAUSE_NONE && state != GOES_ON)
        diagnosis.cause = CAUSE_STALL;
    bool is_news = diagnosis.cause != CAUSE_NONE && !JOURNAL_LOAD(waiter->wait.is_reported);
    if (is_news) {
        FOR_EACH_INVOLVED(journal, &diagnosis)
        {
            if (journal == waiter || is_cycle(&diagnosis))
                JOURNAL_STORE(journal->wait.is_reported, true);
        }
        if (misuse_tell(FINDING_HANG, &(struct story){diagnosis.cause, tell, &diagnosis}))
            act();
    }
    diagnosis_end();
    errno = saved_errno;
}

void hang_check(const pid_t *owner_field, bool has_stalled)
{
    check(journal_own, owner_field, has_stalled ? HAS_STALLED : GOES_ON);
}

void hang_report_past_stall(void)
{
    check(journal_own, NULL, IS_OVER);
}

void hang_check_sleepers(struct journal *ended)
{
    /* Either we see the sleeper's post, or the sleeper sees that we have ended. */
    FOR_EACH_JOURNAL(journal)
    {
        if (journal->wait.serial % 2 == 1 && journal->wait.how & HOW_ASLEEP &&
            diagnosis_is_in_the_way(ended, journal))
            check(journal, NULL, GOES_ON);
    }
}
