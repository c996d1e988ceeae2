#include "journal.h"

#include "../reporting/kernel.h"
#include "../reporting/policy.h"
#include "../self.h"

#include <errno.h>

/* The reserve costs no system call, which a sandbox might forbid. */
enum { RESERVED_JOURNALS = 768, MOST_ABANDONED = 256, STRIKE_PASSES = 3, THOROUGH_EVERY = 64 };

_Atomic(struct journal *) journal_first;
atomic_uint journal_abandoned;
THREAD_LOCAL struct journal *journal_own, *journal_quick;
static THREAD_LOCAL bool is_closed;
static atomic_int free_journals;

static struct journal *make(void)
{
    static struct journal reserve[RESERVED_JOURNALS];
    static atomic_size_t made;
    size_t index = atomic_fetch_add_explicit(&made, 1, memory_order_relaxed);
    int saved_errno = errno;
    struct journal *journal =
        index < RESERVED_JOURNALS ? &reserve[index] : kernel_allocate(sizeof *journal);
    errno = saved_errno;
    if (journal == NULL)
        return NULL;
    JOURNAL_STORE(journal->state, JOURNAL_NEW);
    JOURNAL_STORE(journal->top, journal->holds);
    journal->next = journal_first;
    while (!atomic_compare_exchange_weak(&journal_first, &journal->next, journal))
        continue;
    return journal;
}

/* Every change of a state is seq_cst, and pairs with the one before. */
static bool change(struct journal *journal, uint32_t from, uint32_t to)
{
    if (journal->state != from || !atomic_compare_exchange_strong(&journal->state, &from, to))
        return false;
    if (from == JOURNAL_ENDED || from == JOURNAL_LOST_IN_FORK)
        journal_abandoned--;
    if (to == JOURNAL_ENDED || to == JOURNAL_LOST_IN_FORK)
        journal_abandoned++;
    if (from == JOURNAL_FREE || to == JOURNAL_FREE)
        atomic_fetch_add_explicit(&free_journals, to == JOURNAL_FREE ? 1 : -1,
                                  memory_order_relaxed);
    return true;
}

static struct journal *adopt(void)
{
    bool reuses_abandoned = journal_abandoned > MOST_ABANDONED;
    /* Thousands of new threads must not each visit all the others. */
    static atomic_uint calls;
    if (JOURNAL_LOAD(free_journals) <= 0 && !reuses_abandoned &&
        atomic_fetch_add_explicit(&calls, 1, memory_order_relaxed) % THOROUGH_EVERY != 0)
        return make();
    FOR_EACH_JOURNAL(journal)
    {
        /* One with our handle is of a thread that took its first lock after its destructors. */
        if (change(journal, JOURNAL_FREE, JOURNAL_NEW) ||
            (journal->state == JOURNAL_RUNS && pthread_equal(journal->handle, pthread_self()) &&
             change(journal, JOURNAL_RUNS, JOURNAL_NEW)) ||
            (reuses_abandoned && change(journal, JOURNAL_ENDED, JOURNAL_NEW)))
            return journal;
    }
    return make();
}

static void forget_wait(struct journal *journal)
{
    JOURNAL_STORE(journal->wait.serial, (JOURNAL_LOAD(journal->wait.serial) | 1) + 1);
}

struct journal *journal_open(void)
{
    if (LIKELY(journal_own != NULL) || is_closed)
        return journal_own;
    is_closed = true; /* to a signal handler */
    struct journal *journal = adopt();
    if (journal == NULL)
        return NULL;
    JOURNAL_STORE(journal->top, journal->holds);
    JOURNAL_STORE(journal->unlisted, 0);
    JOURNAL_STORE(journal->tid, self_tid());
    journal->handle = pthread_self();
    journal->namer = NULL;
    journal->name[0] = '\0';
    for (size_t i = 0; i < 1 << JOURNAL_RELEASE_BITS; i++)
        if (JOURNAL_LOAD(journal->releases[i].lock) != NULL)
            JOURNAL_STORE(journal->releases[i].lock, NULL);
    change(journal, JOURNAL_NEW, JOURNAL_RUNS);
    journal_own = journal;
    journal_quick = policy.checks & CHECK_ORDER || policy.whole_stacks ? NULL : journal;
    return journal;
}

void journal_close(void)
{
    struct journal *journal = journal_own;
    is_closed = true;
    journal_own = journal_quick = NULL;
    if (journal == NULL)
        return;
    forget_wait(journal);
    journal->handle = 0;
    change(journal, JOURNAL_RUNS, journal_has_holds(journal) ? JOURNAL_ENDED : JOURNAL_FREE);
}

void journal_notice_fork(void)
{
    struct journal *own = journal_own;
    if (own == NULL || JOURNAL_LOAD(own->tid) == self_tid())
        return;
    JOURNAL_STORE(own->tid, self_tid());
    FOR_EACH_JOURNAL(journal)
    {
        for (struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top); hold++)
            hold->how |= HOW_INHERITED;
        if (journal == own || journal->state != JOURNAL_RUNS)
            continue;
        struct journal_hold *given_up = journal_find(journal, journal->wait.lock);
        if (given_up != NULL && journal_is_suspended(journal, journal->wait.lock))
            journal_remove(journal, given_up);
        forget_wait(journal);
        change(journal, JOURNAL_RUNS,
               journal_has_holds(journal) ? JOURNAL_LOST_IN_FORK : JOURNAL_FREE);
    }
}

struct journal_hold *journal_find(struct journal *journal, lock_address lock)
{
    for (struct journal_hold *hold = JOURNAL_LOAD(journal->top); hold > journal->holds;)
        if (JOURNAL_LOAD((--hold)->lock) == lock)
            return hold;
    return NULL;
}

bool journal_is_suspended(const struct journal *journal, lock_address lock)
{
    /* The load pairs with the store that posted the wait. */
    return journal->wait.serial % 2 == 1 && journal->wait.how & HOW_CONDITION &&
           journal->wait.lock == lock;
}

void journal_remove(struct journal *journal, struct journal_hold *hold)
{
    struct journal_hold *last = JOURNAL_LOAD(journal->top) - 1;
    if (hold != last) {
        hold->call = last->call;
        hold->how = last->how;
        hold->whole_stack = last->whole_stack;
        hold->trail = last->trail;
        /* Only a hand-off strikes the hold of a thread that runs, and it must hit one copy. */
        JOURNAL_STORE(hold->lock,
                      policy.handoff_possible
                          ? atomic_exchange_explicit(&last->lock, NULL, memory_order_relaxed)
                          : JOURNAL_LOAD(last->lock));
    }
    atomic_signal_fence(memory_order_seq_cst); /* pairs with a handler that uses the last entry */
    JOURNAL_STORE(journal->top, last);
}

void journal_tidy(struct journal *journal)
{
    for (struct journal_hold *hold; (hold = journal_find(journal, NULL)) != NULL;)
        journal_remove(journal, hold);
}

static void free_if_done(struct journal *journal)
{
    for (struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top); hold++)
        if (JOURNAL_LOAD(hold->lock) != NULL)
            return;
    if (!change(journal, JOURNAL_ENDED, JOURNAL_FREE))
        change(journal, JOURNAL_LOST_IN_FORK, JOURNAL_FREE);
}

static bool strike_in(struct journal *journal, lock_address lock)
{
    struct journal_hold *hold = journal_find(journal, lock);
    if (hold == NULL || journal_is_suspended(journal, lock) ||
        !atomic_compare_exchange_strong_explicit(&hold->lock, &lock, NULL, memory_order_relaxed,
                                                 memory_order_relaxed))
        return false;
    free_if_done(journal);
    return true;
}

bool journal_strike(lock_address lock, pid_t whose)
{
    bool only_gone = whose == ANY_GONE_THREAD;
    /* A thread that runs may be moving the entry. */
    for (unsigned pass = 0; pass < (only_gone ? 1 : STRIKE_PASSES); pass++)
        FOR_EACH_JOURNAL(journal)
        {
            if ((journal_is_gone(journal) || (!only_gone && journal->state == JOURNAL_RUNS)) &&
                (whose <= 0 || JOURNAL_LOAD(journal->tid) == whose) && strike_in(journal, lock))
                return true;
        }
    return false;
}

static bool has_released(struct journal *journal, lock_address lock)
{
    return JOURNAL_LOAD(journal_release_of(journal, lock)->lock) == lock;
}

static struct journal *only_one_to_release(lock_address lock)
{
    struct journal *found = NULL;
    unsigned count = 0;
    FOR_EACH_JOURNAL(journal)
    {
        if (has_released(journal, lock) && count++ == 0)
            found = journal;
    }
    return count == 1 ? found : NULL;
}

bool journal_recall_release(lock_address lock, bool anyones, struct past_call *release)
{
    struct journal *journal = journal_own;
    if (journal == NULL || !has_released(journal, lock))
        journal = anyones ? only_one_to_release(lock) : NULL;
    if (journal == NULL || lock == NULL)
        return false;
    const struct journal_release *entry = journal_release_of(journal, lock);
    release->call = (struct call){entry->call, entry->trail.frames[0]};
    release->thread = JOURNAL_LOAD(journal->tid);
    release->error = 0;
    trail_to_stack(&entry->trail, &release->stack);
    return release->call.name != NULL && has_released(journal, lock);
}
