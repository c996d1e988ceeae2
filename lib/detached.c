#include "detached.h"

#define LATCH_BITS 7

static struct {
    OWN_LINE struct latch latch;
} latches[1 << LATCH_BITS];

struct latch *lgi_detached_latch(const word_t *list)
{
    return &latches[hash_address(list, LATCH_BITS)].latch;
}

struct hold *lgi_detached_find(word_t *list, uint32_t thread, bool or_oldest)
{
    struct hold *hold = detached_newest(list);
    while (hold && !acquired_by(hold, thread) && (hold->next || !or_oldest))
        hold = hold->next;
    return hold;
}

void lgi_detached_add(word_t *list, struct hold *hold)
{
    hold->next = detached_newest(list);
    LIGHT_FENCE(); /* pairs with the fork, which must not see the hold before its link */
    STORE(list, hold->context.id, relaxed);
}

void lgi_detached_remove(word_t *list, struct hold *hold)
{
    struct hold *newer = detached_newest(list);
    if (newer == hold) {
        STORE(list, hold->next ? hold->next->context.id : 0, relaxed);
        return;
    }
    while (newer->next != hold)
        newer = newer->next;
    newer->next = hold->next;
}

void lgi_detached_after_fork(void)
{
    for (size_t i = 0; i < sizeof latches / sizeof *latches; i++)
        latch_reset(&latches[i].latch);
}
