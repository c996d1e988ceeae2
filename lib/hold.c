#include "hold.h"

#include "base/latch.h"
#include "base/memory.h"

#define HOLDS_PER_CHUNK 512

static struct hold *chunks[(ID_MASK + 1) / HOLDS_PER_CHUNK];
static word_t last_id;
static struct latch latch;
static struct hold *free_holds;

static struct hold *hold_at(uint32_t id)
{
    return &chunks[id / HOLDS_PER_CHUNK][id % HOLDS_PER_CHUNK];
}

static struct hold *extend_pool(void)
{
    uint32_t id = LOAD(&last_id, relaxed) + 1;
    if (id > ID_MASK)
        return NULL;
    struct hold **chunk = &chunks[id / HOLDS_PER_CHUNK];
    if (!*chunk && !(*chunk = lgi_alloc(HOLDS_PER_CHUNK * sizeof **chunk)))
        return NULL;
    hold_at(id)->context.id = id;
    STORE(&last_id, id, release); /* pairs with lgi_hold_by_id */
    return hold_at(id);
}

struct hold *lgi_hold_new(void)
{
    latch_enter(&latch);
    struct hold *hold = free_holds;
    if (hold)
        free_holds = hold->next;
    else
        hold = extend_pool();
    latch_leave(&latch);
    return hold;
}

void lgi_hold_free(struct hold *hold)
{
    latch_enter(&latch);
    hold->next = free_holds;
    LIGHT_FENCE(); /* pairs with the fork, which must not see the hold before its link */
    free_holds = hold;
    latch_leave(&latch);
}

void lgi_hold_wipe(struct hold *hold)
{
    hold->context.holding = hold->context.cohort = NULL;
    hold->context.clh_node = NULL; /* it may still be in the queue */
    hold->repeats = 0;
}

struct hold *lgi_hold_by_id(uint32_t id)
{
    return id != 0 && id <= LOAD(&last_id, acquire) ? hold_at(id) : NULL; /* see extend_pool */
}

void lgi_holds_after_fork(void)
{
    latch_reset(&latch);
}
