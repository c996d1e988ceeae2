/* The holds that a thread keeps: its spares, and its records in a hash table that only it uses. */
#include "thread.h"

#include "base/memory.h"

/* A thread that only releases what others acquired must not collect their holds for ever. */
#define MOST_FOREIGN_SPARES 16
#define SMALL_TABLE_RECORDS 4
#define FIRST_TABLE_BITS 5

struct hold *lgi_thread_take_spare(void)
{
    struct thread *self = &lgi_self;
    struct hold *hold = self->spares;
    if (!hold)
        return lgi_hold_new();
    self->spares = hold->next;
    self->spare_count--;
    return hold;
}

void lgi_thread_put_spare(struct hold *hold)
{
    struct thread *self = &lgi_self;
    if (hold->detached && (!self->identity || self->spare_count >= MOST_FOREIGN_SPARES)) {
        lgi_hold_free(hold);
    } else if (!self->newest && self->user) {
        self->newest = hold;
        lgi_thread_review();
    } else {
        hold->next = self->spares;
        self->spares = hold;
        self->spare_count++;
    }
}

static struct hold **chain_of(const struct lock *lock)
{
    struct thread *self = &lgi_self;
    return self->table ? &self->table[hash_address(lock, self->table_bits)] : &self->small_table;
}

static void link_record(struct hold *hold)
{
    struct hold **chain = chain_of(LOAD(&hold->lock, relaxed));
    hold->next = *chain;
    *chain = hold;
}

/* Without memory, the chains just grow longer. */
static void grow_table(void)
{
    struct thread *self = &lgi_self;
    struct hold **old = self->table ? self->table : &self->small_table;
    size_t old_size = (size_t)1 << self->table_bits;
    unsigned bits = self->table ? self->table_bits + 1 : FIRST_TABLE_BITS;
    struct hold **grown = lgi_alloc(sizeof(void *) << bits);
    if (!grown)
        return;
    self->table = grown;
    self->table_bits = bits;
    for (size_t i = 0; i < old_size; i++) {
        while (old[i]) {
            struct hold *hold = old[i];
            old[i] = hold->next;
            link_record(hold);
        }
    }
    if (old != &self->small_table)
        lgi_free(old, sizeof(void *) * old_size);
}

struct hold *lgi_thread_find(const struct lock *lock)
{
    if (lgi_self.newest_lock == lock)
        return lgi_self.newest;
    struct hold *hold = *chain_of(lock);
    while (hold && LOAD(&hold->lock, relaxed) != lock)
        hold = hold->next;
    return hold;
}

void lgi_thread_record(struct hold *hold)
{
    struct thread *self = &lgi_self;
    link_record(hold);
    self->ready_kind = NO_FAST_PATH;
    /* Half full, as every step along a chain is likely a cache miss. */
    size_t room = self->table ? (size_t)1 << (self->table_bits - 1) : SMALL_TABLE_RECORDS;
    if (++self->recorded > room)
        grow_table();
}

void lgi_thread_unrecord(struct hold *hold)
{
    struct thread *self = &lgi_self;
    if (hold == self->newest) {
        self->newest_lock = NULL;
        self->newest = NULL;
        self->fast_control = self->ready_kind = NO_FAST_PATH; /* until a spare takes its place */
        return;
    }
    struct hold **link = chain_of(LOAD(&hold->lock, relaxed));
    while (*link != hold)
        link = &(*link)->next;
    *link = hold->next;
    self->recorded--;
}

bool lgi_thread_set_newest_aside(void)
{
    struct thread *self = &lgi_self;
    if (!LOAD(&self->newest->lock, relaxed))
        return false; /* a signal handler has interrupted its acquire */
    struct hold *spare = lgi_thread_take_spare();
    if (!spare)
        return false;
    lgi_thread_record(self->newest);
    self->newest = spare;
    self->newest_lock = NULL;
    return true;
}

void lgi_thread_discard(struct hold *hold)
{
    lgi_thread_unrecord(hold);
    STORE(&hold->lock, NULL, relaxed);
    lgi_hold_wipe(hold);
    lgi_thread_put_spare(hold);
}
