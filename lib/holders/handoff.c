#include "handoff.h"

#define SHARD_BITS 7

static struct shard {
    OWN_LINE struct small_ledger small;
    atomic_bool is_started;
} shards[1 << SHARD_BITS];

/* The bits of the hash that the ledger itself uses would put a shard's locks into one chain. */
static struct shard *shard_of(const struct lock *lock)
{
    uint32_t hash = hash_word((uint32_t)(uintptr_t)lock);
    return &shards[hash_word(hash ^ hash >> 16) >> (32 - SHARD_BITS)];
}

static void start(struct shard *shard)
{
    lgi_ledger_start(&shard->small.ledger, HOLDER_ANYONE, shard->small.chains, FIRST_LEDGER_BITS);
    STORE(&shard->is_started, true, release); /* pairs with lgi_handoff_ledger */
}

/* Spares a fork the pages of the shards, in a program without such locks. */
static atomic_bool is_any_started;

struct ledger *lgi_handoff_ledger(const struct lock *lock)
{
    struct shard *shard = shard_of(lock);
    if (UNLIKELY(!LOAD(&shard->is_started, acquire))) { /* pairs with start */
        STORE(&is_any_started, true, relaxed);
        latch_enter(&shard->small.ledger.latch);
        if (!LOAD(&shard->is_started, relaxed))
            start(shard);
        latch_leave(&shard->small.ledger.latch);
    }
    return &shard->small.ledger;
}

/* The order of a lock's readers is lost here. */
static void rebuild(struct shard *shard)
{
    start(shard);
    struct hold *hold;
    for (uint32_t id = 0; (hold = lgi_hold_next(&id));) {
        struct lock *lock = LOAD(&hold->lock, relaxed);
        if (lock && hold->holder == HOLDER_ANYONE && shard_of(lock) == shard)
            lgi_ledger_add(&shard->small.ledger, hold, lock);
    }
}

void lgi_handoff_after_fork(void)
{
    for (size_t i = 0; LOAD(&is_any_started, relaxed) && i < 1 << SHARD_BITS; i++) {
        struct latch *latch = &shards[i].small.ledger.latch;
        if (latch_was_held(latch)) {
            rebuild(&shards[i]);
            latch_leave(latch);
        }
    }
}
