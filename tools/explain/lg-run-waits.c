#include "lg-run-waits.h"

#include "array.h"
#include "glibc.h"
#include "lockguard-waits.h"
#include "memory.h"
#include "modules.h"
#include "tracking/outdated.h"
#include "tracking/signpost.h"
#include "warnings.h"

#include <sys/syscall.h>

enum { MOST_JOURNALS = 1 << 16 };

static struct signpost signpost;

/* Copies. In each, `top` has been made to point into the copy. */
struct journals {
    struct graph *graph;
    struct journal **all;
    size_t count;
};

static void found_signpost(uint64_t address)
{
    struct signpost found;
    if (memory_read(address, &found, sizeof found) && found.version == SIGNPOST_VERSION &&
        found.journal_size == sizeof(struct journal))
        signpost = found;
    else
        add_warning("the process runs under another version of lg-run, whose records are left out");
}

void lg_run_find_records(void)
{
    modules_search(SIGNPOST_MAGIC, found_signpost);
}

static void copy_journals(struct journals *journals)
{
    uint64_t address = memory_u64((uintptr_t)signpost.first);
    /* Damage may have made the list a circle, which comes back to the mark. */
    for (uint64_t steps = 1, mark = 0; address != 0 && address != mark && steps <= MOST_JOURNALS;
         steps++) {
        struct journal *journal = checked(aligned_alloc(_Alignof(struct journal), sizeof *journal));
        *APPEND(journals->all, journals->count) = journal;
        if (!memory_read(address, journal, sizeof *journal))
            memset(journal, 0, sizeof *journal);
        uint64_t used = (uintptr_t)journal->top - (address + offsetof(struct journal, holds));
        bool is_in_use = journal->state == JOURNAL_RUNS || journal_is_gone(journal);
        journal->top =
            journal->holds +
            (is_in_use && used <= sizeof journal->holds ? used / sizeof *journal->holds : 0);
        mark = (steps & (steps - 1)) == 0 ? address : mark;
        address = (uintptr_t)journal->next;
    }
}

static bool is_lock(uint32_t how)
{
    return (how & HOW_TYPE) < LOCK_THREAD;
}

static struct lock *lock_for(struct graph *graph, lock_address address, uint32_t how)
{
    bool is_new;
    struct lock *lock = graph_lock(graph, (uintptr_t)address, how & HOW_TYPE, &is_new);
    if (is_new && lock->type == LOCK_LOCKGUARD)
        lockguard_name_lock(lock);
    lock->is_process_shared |= (how & HOW_PROCESS_SHARED) != 0;
    lock->is_robust |= how & HOW_ROBUST && !graph->process.was_forked;
    return lock;
}

static bool is_set(const void *flag)
{
    char byte = 0;
    memory_read((uintptr_t)flag, &byte, sizeof byte);
    return byte != 0;
}

/* Its thread sleeps in a slice of the wait, which looks like a wait with a deadline. */
static void add_wait(struct graph *graph, const struct journal *journal)
{
    const struct journal_wait *posted = &journal->wait;
    const struct thread *thread = process_thread(&graph->process, journal->tid);
    /* Joins, and the waits for our own locks, are seen without lg-run. */
    if (thread == NULL || journal->state != JOURNAL_RUNS || posted->serial % 2 == 0 ||
        !is_lock(posted->how) || (posted->how & HOW_TYPE) == LOCK_LOCKGUARD)
        return;
    struct lock *lock = lock_for(graph, posted->lock, posted->how);
    lock->is_awaited = true;
    *wait_of(graph, thread) = (struct wait){
        .lock = lock,
        .call = memory_string((uintptr_t)posted->call),
        .is_shared = posted->how & HOW_READ,
        .is_timed = posted->how & HOW_TIMED,
        .passes_writers = !(posted->how & HOW_WRITERS_FIRST),
        .is_on_condition = posted->how & HOW_CONDITION,
    };
    if (!(posted->how & HOW_STRICT))
        lock->allows_handoff =
            is_set(signpost.allows_handoffs) || is_set(signpost.has_seen_handoff);
    /* A lock that has been replaced keeps these fields too. */
    if (lock->type == LOCK_MUTEX || lock->type == LOCK_RWLOCK) {
        size_t field = lock->type == LOCK_MUTEX ? offsetof(pthread_mutex_t, __data.__owner)
                                                : offsetof(pthread_rwlock_t, __data.__cur_writer);
        uint32_t owner = memory_u32(lock->address + field);
        lock->names_owner = owner <= HIGHEST_TID;
        lock->named_owner = lock->names_owner ? (pid_t)owner : 0;
    }
}

static void add_sites(struct hold *hold, const struct journal_hold *entry)
{
    hold->call = memory_string((uintptr_t)entry->call);
    if (entry->whole_stack != 0) {
        uint64_t first = memory_u64((uintptr_t)signpost.depot_words) + entry->whole_stack * 8ULL;
        for (uint64_t i = 0, count = memory_u64(first - 8); i < count && i < STACK_FRAMES; i++)
            *APPEND(hold->sites, hold->site_count) = memory_u64(first + 8 * i);
        return;
    }
    for (size_t i = 0; i < TRAIL_FRAMES && entry->trail.frames[i] != NULL; i++)
        *APPEND(hold->sites, hold->site_count) = (uintptr_t)entry->trail.frames[i];
}

static struct hold *hold_by(const struct lock *lock, pid_t thread)
{
    struct hold *hold = lock->holds;
    while (hold != NULL && hold->thread != thread)
        hold = hold->next;
    return hold;
}

static bool is_suspended(const struct journal *journal, lock_address lock)
{
    const struct journal_wait *posted = &journal->wait;
    return posted->serial % 2 == 1 && posted->how & HOW_CONDITION && posted->lock == lock;
}

/* Only a lock that is waited for is worth the search. The library knows its own holders. */
static bool is_contradicted(const struct journals *journals, const struct journal *holder,
                            const struct journal_hold *entry, const struct lock *lock)
{
    if (!lock->is_awaited || lock->type == LOCK_LOCKGUARD ||
        named_owner_field(entry->lock, entry->how) != NULL)
        return false;
    for (size_t i = 0; i < journals->count; i++) {
        const struct journal *other = journals->all[i];
        if (other == holder || other->state != JOURNAL_RUNS || is_suspended(other, entry->lock))
            continue;
        for (const struct journal_hold *rival = other->holds; rival < other->top; rival++)
            if (rival->lock == entry->lock && rival_casts_doubt(rival->how, entry->how))
                return true;
    }
    return false;
}

static void add_hold(const struct journals *journals, const struct journal *journal,
                     const struct journal_hold *entry)
{
    struct graph *graph = journals->graph;
    if (entry->lock == NULL || !is_lock(entry->how) || is_suspended(journal, entry->lock))
        return;
    struct lock *lock = lock_for(graph, entry->lock, entry->how);
    if (entry->how & HOW_INHERITED && lock->is_process_shared)
        return; /* it is the parent's */
    bool is_heir = entry->how & HOW_INHERITED && lock->named_owner != 0 &&
                   process_thread(&graph->process, lock->named_owner) == NULL;
    if (lock->names_owner && !(entry->how & HOW_READ) && lock->named_owner != journal->tid &&
        !is_heir)
        return; /* it is of an earlier lock at this address */
    struct hold *hold = hold_by(lock, journal->tid);
    if (hold == NULL && lock->type == LOCK_LOCKGUARD && lock->is_awaited) {
        /* The library knows its holders better, but forgets the id of one that is gone. */
        if (!journal_is_gone(journal) || (hold = hold_by(lock, 0)) == NULL)
            return;
        hold->thread = journal->tid;
    }
    if (hold == NULL)
        hold = graph_add_hold(graph, lock, journal->tid, entry->how & HOW_READ);
    hold->anyone_may_release |=
        lock->allows_handoff || is_contradicted(journals, journal, entry, lock);
    hold->may_be_inherited = journal->state == JOURNAL_RUNS;
    if (journal_is_gone(journal))
        hold->fate = journal->state == JOURNAL_ENDED ? HOLDER_EXITED : HOLDER_LOST_IN_FORK;
    if (hold->site_count == 0)
        add_sites(hold, entry);
}

static const struct journal *journal_of(const struct journals *journals, pid_t thread)
{
    for (size_t i = 0; i < journals->count; i++)
        if (journals->all[i]->state == JOURNAL_RUNS && journals->all[i]->tid == thread)
            return journals->all[i];
    return NULL;
}

/* For a lock that names an owner who has no entry for it. */
static void explain_owner(const struct journals *journals, const struct journal *waiter,
                          struct lock *lock)
{
    const struct journal *owner = journal_of(journals, lock->named_owner);
    lock_address address = waiter->wait.lock;
    if (owner == NULL || owner->unlisted != 0 || lock->is_process_shared) {
        struct hold *hold = graph_add_hold(journals->graph, lock, lock->named_owner, false);
        hold->may_be_inherited = true;
        hold->anyone_may_release = lock->allows_handoff;
        return;
    }
    /* Otherwise it may be between the lock and its journal. */
    const struct thread *thread = process_thread(&journals->graph->process, owner->tid);
    bool sleeps = thread != NULL && thread->registers.call != NO_CALL;
    bool is_on_its_way = owner->touched == address && !(owner == waiter && sleeps);
    if (!is_on_its_way && !is_suspended(owner, address) && !lock->allows_handoff)
        lock->doom = CAUSE_COPY;
}

/* Slices of a wait are futex waits with a deadline, or naps between tries. */
static bool may_be_in_slice(const struct registers *registers)
{
    return registers->call == SYS_futex
               ? registers->arguments[3] != 0
               : registers->call == NO_CALL || registers->call == SYS_restart_syscall ||
                     registers->call == SYS_nanosleep || registers->call == SYS_clock_nanosleep ||
                     registers->call == SYS_sched_yield;
}

static bool may_post_soon(const struct graph *graph)
{
    for (struct thread *thread = NULL; next_thread(graph, &thread);)
        if (wait_of(graph, thread)->lock == NULL && may_be_in_slice(&thread->registers))
            return true;
    return false;
}

void lg_run_find_waits(struct graph *graph)
{
    struct journals journals = {.graph = graph};
    if (signpost.first != NULL)
        copy_journals(&journals);
    for (size_t i = 0; i < journals.count; i++)
        add_wait(graph, journals.all[i]);
    graph->may_lack_young_waits = signpost.first != NULL && may_post_soon(graph);
    for (size_t i = 0; i < journals.count; i++) {
        const struct journal *journal = journals.all[i];
        for (const struct journal_hold *entry = journal->holds; entry < journal->top; entry++)
            add_hold(&journals, journal, entry);
        if (journal->unlisted != 0 && journal->top != journal->holds)
            add_warning("thread %d holds more locks than lg-run has room for", journal->tid);
    }
    for (size_t i = 0; i < journals.count; i++) {
        const struct journal *journal = journals.all[i];
        const struct thread *thread = process_thread(&graph->process, journal->tid);
        struct lock *lock = thread != NULL ? wait_of(graph, thread)->lock : NULL;
        if (lock != NULL && lock->named_owner > 0 && lock->holds == NULL &&
            journal->state == JOURNAL_RUNS)
            explain_owner(&journals, journal, lock);
    }
    for (size_t i = 0; i < journals.count; i++)
        free(journals.all[i]);
    free(journals.all);
}
