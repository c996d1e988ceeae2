/*
 * What each thread holds, where it took it, and what it waits for. Journals only serve reports: no
 * unlock is refused on their word. They are reused and never unmapped, so any thread may read any
 * of them, and so does lg-explain.
 */
#ifndef PRELOAD_TRACKING_JOURNAL_H
#define PRELOAD_TRACKING_JOURNAL_H

#include "trail.h"

#include <sys/types.h>

#pragma GCC visibility push(hidden)

enum { JOURNAL_HOLDS = 48, JOURNAL_RELEASE_BITS = 4 };

/* How a lock is held or wanted: an enum lock_type, and these flags. */
enum {
    HOW_TYPE = 0xf,
    HOW_READ = 1 << 4,
    HOW_WRITE = 1 << 5, /* of a lock that has read holds too */
    HOW_TRY = 1 << 6,
    HOW_TIMED = 1 << 7, /* the program gave a deadline */
    HOW_ROBUST = 1 << 8,
    HOW_PROCESS_SHARED = 1 << 9,
    HOW_WRITERS_FIRST = 1 << 10, /* a waiting writer keeps new readers out */
    /* Only of a hold. */
    HOW_INHERITED = 1 << 11, /* taken before the fork that made this process */
    /* Only of a wait. */
    HOW_STRICT = 1 << 12,    /* nobody but the holder can release the lock, whatever the options */
    HOW_DETACHED = 1 << 13,  /* the lock's holds are no thread's */
    HOW_CONDITION = 1 << 14, /* it has given the lock up, and cannot go on without it */
    HOW_ASLEEP = 1 << 15,    /* it sleeps where it cannot look around */
    HOW_SEES_OWNER = 1 << 16 /* the lock names its exclusive holder, and `sighted` is kept fresh */
};

struct journal_hold {
    _Atomic(lock_address) lock; /* NULL: another thread has ended the hold */
    const char *call;
    uint32_t how;
    uint32_t whole_stack; /* in the depot, or 0 */
    struct trail trail;
};

/* A wait that has lasted, or that cannot wake. Only its thread writes it, but for `is_reported`. */
struct journal_wait {
    _Atomic uint64_t serial; /* odd during a wait; the rest is valid while it stays the same */
    lock_address lock;       /* for LOCK_THREAD, the pthread_t */
    const char *call;
    uint32_t how;
    atomic_bool is_reported;
    /* The times are those of posts.c. */
    uint64_t began;
    _Atomic uint64_t sighted, sighted_before; /* the last two looks: time and owner */
    struct stack stack;
    const struct journal_hold *top; /* while the journal's is another, a signal handler runs */
};

enum journal_state { JOURNAL_FREE, JOURNAL_RUNS, JOURNAL_ENDED, JOURNAL_LOST_IN_FORK, JOURNAL_NEW };

struct lg_lock;
typedef int lock_namer(const struct lg_lock *lock, char *buffer, size_t size);

struct journal {
    _Alignas(64) struct journal *next;
    _Atomic uint32_t state;
    _Atomic pid_t tid;
    pthread_t handle;
    /* The notes of a search for a hang. */
    struct {
        uint64_t round, serial;
        struct journal *from, *next;
    } search;

    _Alignas(64) _Atomic(struct journal_hold *) top; /* the end of the holds in use */
    _Atomic(lock_address) touched; /* the last lock that the thread set out to take or release */
    _Atomic uint32_t unlisted;     /* holds that found no room */
    lock_namer *namer;             /* of the liblockguard that it last used, or NULL */
    char name[THREAD_NAME_SIZE];   /* of a thread that has ended, if known */
    struct journal_hold holds[JOURNAL_HOLDS];
    struct journal_release {
        _Atomic(lock_address) lock;
        const char *call;
        struct trail trail;
    } releases[1 << JOURNAL_RELEASE_BITS];
    struct journal_wait wait;
};

/* Loads of the head are seq_cst, and pair with the exchange that adds a journal. */
extern _Atomic(struct journal *) journal_first;
#define FOR_EACH_JOURNAL(each)                                                                     \
    for (struct journal * (each) = journal_first; (each) != NULL; (each) = (each)->next)

/* How many journals are kept for threads that are gone, because they hold locks. */
extern atomic_uint journal_abandoned;

#define JOURNAL_LOAD(object) atomic_load_explicit(&(object), memory_order_relaxed)
#define JOURNAL_STORE(object, value) atomic_store_explicit(&(object), value, memory_order_relaxed)

/* The caller's, or NULL. `journal_quick` is NULL too where a hold needs more than an entry. */
extern THREAD_LOCAL struct journal *journal_own, *journal_quick;

/* Makes one if need be. NULL without memory, and once the thread has ended. */
struct journal *journal_open(void);

/* At the end of the thread. Its journal stays if it has holds. */
void journal_close(void);

/* Call it before relying on the journals, as fork handlers may run before ours. */
void journal_notice_fork(void);

static inline bool journal_is_gone(const struct journal *journal)
{
    uint32_t state = journal->state; /* pairs with journal_close() */
    return state == JOURNAL_ENDED || state == JOURNAL_LOST_IN_FORK;
}

static inline bool journal_has_holds(const struct journal *journal)
{
    return JOURNAL_LOAD(journal->top) != journal->holds;
}

static inline struct journal_release *journal_release_of(struct journal *journal, lock_address lock)
{
    return &journal->releases[(uint32_t)(uintptr_t)lock * UINT32_C(0x9e3779b1) >>
                              (32 - JOURNAL_RELEASE_BITS)];
}

/* The newest hold of the lock, or NULL. A mutex that was given up for a condition wait counts. */
struct journal_hold *journal_find(struct journal *journal, lock_address lock);

/* Whether the thread has given this lock up for a condition wait. */
bool journal_is_suspended(const struct journal *journal, lock_address lock);

/* For the caller's own journal: removing a hold, and those that other threads have ended. */
void journal_remove(struct journal *journal, struct journal_hold *hold);
void journal_tidy(struct journal *journal);

/* Ends one hold of the lock in the journal of the thread `whose`, or of one of these. */
enum { ANY_THREAD = 0, ANY_GONE_THREAD = -1 };
bool journal_strike(lock_address lock, pid_t whose);

/* The caller's last release of the lock; with `anyones`, else the only one that is known. */
bool journal_recall_release(lock_address lock, bool anyones, struct past_call *release);

#pragma GCC visibility pop

#endif
