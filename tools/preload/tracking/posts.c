/*
 * A waiting thread releases nothing. So if A saw B hold its lock after B's wait began, A waits for
 * as long as B does. Times come from one counter. Every access to it and to a serial number is
 * seq_cst, so that they order what the threads did.
 */
#include "posts.h"

#include "../glibc.h"
#include "../self.h"
#include "../sharing.h"

static _Alignas(64) _Atomic uint64_t ticks;

uint64_t post_begin(lock_address lock, uint32_t how, struct call call)
{
    struct journal *journal = journal_open();
    if (journal == NULL)
        return 0;
    struct journal_wait *wait = &journal->wait;
    uint64_t serial = JOURNAL_LOAD(wait->serial);
    if (serial % 2 == 1)
        wait->serial = ++serial;
    /* A thread that is about to sleep is still in a hurry. */
    if (how & HOW_ASLEEP) {
        trail_take_far(&wait->stack, call.site);
    } else {
        journal_notice_fork();
        trail_take_whole(&wait->stack, call.site);
        if (how & HOW_PROCESS_SHARED && self_was_forked() && !sharing_is_shared(lock))
            how &= ~(uint32_t)HOW_PROCESS_SHARED;
    }
    wait->lock = lock;
    wait->call = call.name;
    wait->how = how;
    wait->top = JOURNAL_LOAD(journal->top);
    wait->began = ticks;
    JOURNAL_STORE(wait->sighted, 0);
    JOURNAL_STORE(wait->sighted_before, 0);
    JOURNAL_STORE(wait->is_reported, false);
    wait->serial = ++serial;
    return serial;
}

bool post_is_up(uint64_t serial)
{
    return serial != 0 && journal_own != NULL && JOURNAL_LOAD(journal_own->wait.serial) == serial;
}

void post_end(uint64_t serial)
{
    /* It comes before every later release, which is all that a search needs. */
    if (post_is_up(serial))
        atomic_store_explicit(&journal_own->wait.serial, serial + 1, memory_order_release);
}

void post_sight(const pid_t *owner_field)
{
    struct journal_wait *wait = &journal_own->wait;
    uint64_t time = ++ticks;
    pid_t owner = owner_field != NULL ? __atomic_load_n(owner_field, __ATOMIC_SEQ_CST) : 0;
    if ((unsigned)owner > HIGHEST_TID)
        owner = 0;
    pid_t heir = wait->how & HOW_PROCESS_SHARED || owner == 0 ? 0 : self_heir_of(owner);
    wait->sighted_before = wait->sighted;
    wait->sighted = time << POST_OWNER_BITS | (uint32_t)(heir != 0 ? heir : owner);
}
