/*
 * In the child of a fork, the waiters of a lock are gone but still in its queue. So each lock that
 * the child can release is made afresh, and acquired again with the same holds.
 *
 * Other libraries' handlers may release locks before ours has run. Our prepare handler therefore
 * closes the thread's fast paths, and every other path first asks whether this is the child yet.
 */
#include "thread.h"

#include "base/memory.h"
#include "detached.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A program may have freed or unmapped a lock without releasing it. */
static bool lock_still_exists(const struct hold *hold, struct lock *lock)
{
    uintptr_t page = (uintptr_t)&lock->control & ~((uintptr_t)sysconf(_SC_PAGESIZE) - 1);
    unsigned char resident;
    if (syscall(SYS_mincore, page, 1, &resident) != 0 && errno == ENOMEM)
        return false;
    return is_hold_of(hold, control_of(lock));
}

static bool survives(const struct hold *hold)
{
    struct lock *lock = LOAD(&hold->lock, relaxed);
    return lock && (hold->detached || acquired_by(hold, thread_id())) &&
           lock_still_exists(hold, lock);
}

static void acquire_afresh(struct hold *hold)
{
    const struct protocol *protocol = hold->protocol;
    hold->context.holding = hold->context.cohort = NULL;
    set_user(hold, lgi_self.user);
    (hold->shared ? protocol->try_acquire_shared : protocol->try_acquire)(hold->state,
                                                                          &hold->context);
}

static void repair_locks(void)
{
    struct hold *hold;
    /* In two passes, as several read holds may have one lock. */
    for (uint32_t id = 1; (hold = lgi_hold_by_id(id)); id++) {
        bool is_identity = (LOAD(&hold->context.user, relaxed) & ID_MASK) == id;
        if (is_identity && hold != lgi_self.identity)
            set_user(hold, 0); /* that thread is gone, with its places */
        if (acquired_by(hold, thread_id()))
            STORE(&hold->tid, (uint32_t)lgi_self.tid, relaxed);
        if (survives(hold))
            lgi_lock_reset(LOAD(&hold->lock, relaxed));
    }
    for (uint32_t id = 1; (hold = lgi_hold_by_id(id)); id++)
        if (survives(hold))
            acquire_afresh(hold);
}

static void end_fork(void)
{
    WATCH_SCOPE(UNWATCHED);
    lgi_self.forking_from = 0;
    lgi_thread_review();
}

static void become_child(void)
{
    WATCH_SCOPE(UNWATCHED);
    struct thread *self = &lgi_self;
    if (!self->forking_from)
        return; /* an earlier handler's call has got here first */
    int saved = errno;
    lgi_memory_after_fork();
    lgi_holds_after_fork();
    lgi_detached_after_fork();
    lgi_park_after_fork();
    if (self->tid)
        self->tid = lgi_thread_tid();
    repair_locks();
    end_fork();
    errno = saved;
}

static void begin_fork(void)
{
    WATCH_SCOPE(UNWATCHED);
    lgi_self.forking_from = getpid();
    lgi_thread_review();
}

void lgi_fork_check(void)
{
    if (getpid() != lgi_self.forking_from)
        become_child();
}

void lgi_fork_watch(void)
{
    static atomic_bool watching;
    if (!LOAD(&watching, relaxed) && !SWAP(&watching, true, relaxed))
        pthread_atfork(begin_fork, end_fork, become_child);
}

/* A first acquire inside a prepare handler would register ours too late for that fork. */
__attribute__((constructor(101))) static void watch_early(void)
{
    lgi_fork_watch();
}
