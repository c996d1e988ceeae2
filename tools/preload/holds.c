/*
 * A ledger is a quick entry and a series of ever larger hash tables. An entry lies within WINDOW
 * places of its hash in one of them and never moves, and ledgers are reused but never unmapped.
 * So other threads can search them, to name a holder or to take a hold over, without a lock.
 */
#include "holds.h"

#include "kernel.h"
#include "lib/mappings.h"
#include "self.h"

#include <errno.h>
#include <stdint.h>

enum { WINDOW = 8, LEVELS = 8, FIRST_LEVEL_BITS = 4, BITS_PER_LEVEL = 3, LEDGERS_PER_BLOCK = 64 };

/* An entry's state. The high half counts its uses, so that a take-over cannot hit a later one. */
#define HOLD_COUNT UINT64_C(0xffffffff)
#define ONE_USE (UINT64_C(1) << 32)

struct entry {
    _Atomic(lock_address) lock;
    _Atomic uint64_t state;
    /*
     * A hand-off does not say whose read hold it ends. If this thread's was taken while another
     * thread had one too, the guess may have been wrong, and this thread may end that one instead.
     */
    _Atomic uint32_t guesses;
};

struct ledger {
    _Alignas(64) _Atomic(lock_address) quick;
    _Atomic pid_t tid; /* 0: never used */
    atomic_bool exiting;
    _Atomic(struct entry *) levels[LEVELS];
    struct entry first_level[1 << FIRST_LEVEL_BITS];
};

struct block {
    struct ledger ledgers[LEDGERS_PER_BLOCK];
    _Atomic(struct block *) next;
};

static _Atomic(lock_address) always_in_use = &always_in_use;
THREAD_LOCAL _Atomic(lock_address) *holds_quick_entry = &always_in_use;

static THREAD_LOCAL struct ledger *own;
/* Holds that found no memory. While there are any, the thread's unlocks are given the benefit. */
static THREAD_LOCAL size_t unrecorded;

static struct block first_block;
static pthread_key_t exit_key;
static bool have_exit_key;

#define LOAD(object) atomic_load_explicit(&(object), memory_order_relaxed)
#define STORE(object, value) atomic_store_explicit(&(object), value, memory_order_relaxed)

/* Links are read with seq_cst loads, which pair with the stores that add a block or a level. */
#define FOR_EACH_LEDGER(each)                                                                      \
    for (struct block *block = &first_block; block != NULL; block = block->next)                   \
        for (struct ledger * (each) = block->ledgers; (each) < block->ledgers + LEDGERS_PER_BLOCK; \
             (each)++)

static size_t level_size(unsigned level)
{
    return (size_t)1 << (FIRST_LEVEL_BITS + BITS_PER_LEVEL * level);
}

static struct entry *entries_of(struct ledger *ledger, unsigned level)
{
    if (level == 0)
        return ledger->first_level;
    return level < LEVELS ? ledger->levels[level] : NULL;
}

static struct entry *probe(struct entry *entries, unsigned level, lock_address lock, size_t step)
{
    uint64_t hash = (uint64_t)(uintptr_t)lock * UINT64_C(0x9e3779b97f4a7c15) >> 32;
    return &entries[(hash + step) & (level_size(level) - 1)];
}

static bool is_held(struct entry *entry)
{
    return (LOAD(entry->state) & HOLD_COUNT) != 0;
}

/* A lock has at most one entry in a ledger. Its count may be 0. */
static struct entry *find(struct ledger *ledger, lock_address lock)
{
    struct entry *entries;
    for (unsigned level = 0; (entries = entries_of(ledger, level)) != NULL; level++)
        for (size_t step = 0; step < WINDOW; step++) {
            struct entry *entry = probe(entries, level, lock, step);
            lock_address found = LOAD(entry->lock);
            if (found == lock)
                return entry;
            if (found == NULL)
                return NULL; /* an insertion would have stopped here */
        }
    return NULL;
}

static struct entry *insert(lock_address lock)
{
    for (unsigned level = 0; level < LEVELS; level++) {
        struct entry *entries = entries_of(own, level);
        if (entries == NULL)
            own->levels[level] = entries = kernel_allocate(level_size(level) * sizeof *entries);
        for (size_t step = 0; entries != NULL && step < WINDOW; step++) {
            struct entry *entry = probe(entries, level, lock, step);
            /* An open guess is spared where that cannot make the ledger grow. */
            if (is_held(entry) || (LOAD(entry->guesses) != 0 && step < WINDOW / 2))
                continue;
            STORE(entry->state, LOAD(entry->state) + ONE_USE);
            STORE(entry->guesses, 0);
            STORE(entry->lock, lock);
            return entry;
        }
        if (entries == NULL)
            break;
    }
    return NULL;
}

/* Whether two addresses are views of one byte of shared memory. */
static bool is_alias(lock_address one, lock_address other)
{
    enum { SMALLEST_PAGE = 4096 };
    uintptr_t x = (uintptr_t)one, y = (uintptr_t)other;
    struct mapping a, b;
    return x % SMALLEST_PAGE == y % SMALLEST_PAGE && lgi_mapping_find(0, x, &a, NULL) && a.shared &&
           lgi_mapping_find(0, y, &b, NULL) && b.shared && a.device == b.device &&
           a.inode == b.inode && a.file_offset + (x - a.start) == b.file_offset + (y - b.start);
}

/* The first lock held in the ledger that is another view of `alias`; with NULL, any lock. */
static lock_address scan(struct ledger *ledger, lock_address alias)
{
    lock_address lock = LOAD(ledger->quick);
    if (lock != NULL && (alias == NULL || is_alias(lock, alias)))
        return lock;
    struct entry *entries;
    for (unsigned level = 0; (entries = entries_of(ledger, level)) != NULL; level++)
        for (size_t i = 0; i < level_size(level); i++) {
            lock = LOAD(entries[i].lock);
            if (is_held(&entries[i]) && (alias == NULL || is_alias(lock, alias)))
                return lock;
        }
    return NULL;
}

/* Later key destructors may still take locks, so the ledger stays until the thread is gone. */
static void mark_exiting(void *ledger)
{
    ((struct ledger *)ledger)->exiting = true; /* pairs with try_adopt() */
}

static bool try_adopt(struct ledger *ledger, pid_t tid)
{
    /* The exchange below pairs with the one of the ledger's last thread. */
    pid_t last = ledger->tid;
    if (last != 0) {
        bool exiting = ledger->exiting;
        if (!exiting || scan(ledger, NULL) != NULL || kernel_thread_exists(last) ||
            !atomic_compare_exchange_strong(&ledger->exiting, &exiting, false))
            return false;
    }
    return atomic_compare_exchange_strong(&ledger->tid, &last, tid);
}

static struct ledger *adopt_ledger(void)
{
    pid_t tid = self_tid();
    for (struct block *block = &first_block;; block = block->next) {
        for (size_t i = 0; i < LEDGERS_PER_BLOCK; i++)
            if (try_adopt(&block->ledgers[i], tid))
                return &block->ledgers[i];
        if (block->next != NULL)
            continue;
        struct block *fresh = kernel_allocate(sizeof *fresh), *last = block, *rival = NULL;
        if (fresh == NULL)
            return NULL;
        for (; !atomic_compare_exchange_strong(&last->next, &rival, fresh); rival = NULL)
            last = rival;
    }
}

static OUT_OF_LINE struct entry *make_entry(lock_address lock)
{
    int saved_errno = errno;
    if (own == NULL && (own = adopt_ledger()) != NULL) {
        if (!policy.handoff_possible)
            holds_quick_entry = &own->quick;
        if (have_exit_key)
            pthread_setspecific(exit_key, own);
    }
    struct entry *entry = own == NULL ? NULL : find(own, lock);
    if (own != NULL && entry == NULL)
        entry = insert(lock);
    errno = saved_errno;
    return entry;
}

void holds_add_to_table(lock_address lock)
{
    struct entry *entry = own == NULL ? NULL : find(own, lock);
    if (entry == NULL)
        entry = make_entry(lock);
    if (entry == NULL)
        unrecorded++;
    else if (policy.handoff_possible) /* pairs with take_one() */
        atomic_fetch_add_explicit(&entry->state, 1, memory_order_release);
    else
        STORE(entry->state, LOAD(entry->state) + 1);
}

static bool take_one(struct entry *entry, lock_address lock)
{
    /* Pairs with holds_add_to_table(): a count that is seen belongs to the lock read after it. */
    uint64_t state = entry->state;
    while ((state & HOLD_COUNT) != 0 && LOAD(entry->lock) == lock) {
        if (!policy.handoff_possible) {
            STORE(entry->state, state - 1);
            return true;
        }
        if (atomic_compare_exchange_weak(&entry->state, &state, state - 1))
            return true;
    }
    return false;
}

static bool remove_exactly(lock_address lock)
{
    if (holds_remove_quick(lock))
        return true;
    struct entry *entry = own == NULL ? NULL : find(own, lock);
    return entry != NULL && take_one(entry, lock);
}

static bool remove_by_other_means(lock_address lock)
{
    struct entry *entry = find(own, lock);
    if (entry != NULL && LOAD(entry->guesses) != 0 && holds_take_over(lock)) {
        atomic_fetch_sub_explicit(&entry->guesses, 1, memory_order_relaxed);
        return true;
    }
    int saved_errno = errno;
    lock_address alias = scan(own, lock);
    errno = saved_errno;
    return alias != NULL && remove_exactly(alias);
}

bool holds_remove(lock_address lock)
{
    if (remove_exactly(lock) || (own != NULL && remove_by_other_means(lock)))
        return true;
    if (unrecorded == 0)
        return false;
    unrecorded--;
    return true;
}

void holds_forget(lock_address lock)
{
    while (remove_exactly(lock))
        continue;
}

static pid_t find_holder_except(lock_address lock, pid_t excepted)
{
    FOR_EACH_LEDGER(ledger)
    {
        struct entry *entry = find(ledger, lock);
        bool holds = LOAD(ledger->quick) == lock || (entry != NULL && is_held(entry));
        if (holds && LOAD(ledger->tid) != excepted)
            return LOAD(ledger->tid);
    }
    return 0;
}

pid_t holds_find_holder(lock_address lock)
{
    return find_holder_except(lock, 0);
}

bool holds_take_over(lock_address lock)
{
    FOR_EACH_LEDGER(ledger)
    {
        struct entry *entry = find(ledger, lock);
        if (entry == NULL || !is_held(entry))
            continue;
        /* Counted first: the thread may miss its hold as soon as it is taken. */
        atomic_fetch_add_explicit(&entry->guesses, 1, memory_order_relaxed);
        bool taken = take_one(entry, lock);
        if (!taken || find_holder_except(lock, LOAD(ledger->tid)) == 0)
            atomic_fetch_sub_explicit(&entry->guesses, 1, memory_order_relaxed);
        if (taken)
            return true;
    }
    return false;
}

void holds_set_up(void)
{
    have_exit_key = pthread_key_create(&exit_key, mark_exiting) == 0;
}

void holds_after_fork(void)
{
    if (own != NULL)
        STORE(own->tid, self_tid());
}
