/*
 * The adaptive HMCS lock (Chabbi and Mellor-Crummey, 2016). Threads that keep finding their queue
 * empty start one level nearer the root, and go back down when they meet others. The level is
 * remembered per leaf rather than per thread, so a thread keeps nothing for a lock it has left.
 * Remedy: the holder's own record, checked before any level is touched.
 */
#include "hmcs-tree.h"
#include "table.h"

#ifndef CALM_HOLDS_TO_CLIMB
#define CALM_HOLDS_TO_CLIMB 16
#endif

/* me->place is the number of levels that this hold skipped. */
static struct level *level_of_entry(struct level *leaf, const struct context *me)
{
    struct level *level = leaf;
    for (uint32_t i = 0; i < me->place && level->parent; i++)
        level = level->parent;
    return level;
}

static struct level *choose_level(struct level *leaf, struct context *me)
{
    me->place = LOAD(&leaf->levels_skipped, relaxed);
    return level_of_entry(leaf, me);
}

static void adapt(struct level *leaf, const struct level *entry, bool met_others,
                  const struct context *me)
{
    if (met_others) {
        leaf->calm_holds = 0;
        if (me->place > 0)
            STORE(&leaf->levels_skipped, me->place - 1, relaxed);
    } else if (entry->parent && ++leaf->calm_holds >= CALM_HOLDS_TO_CLIMB) {
        leaf->calm_holds = 0;
        STORE(&leaf->levels_skipped, me->place + 1, relaxed);
    }
}

static int acquire(void *tree, struct context *me)
{
    struct level *leaf = hmcs_leaf(tree, me), *entry = choose_level(leaf, me);
    bool had_predecessor = lgi_hmcs_enter(entry, me);
    adapt(leaf, entry, had_predecessor || mcs_successor(&me->node), me);
    begin_hold(me, tree);
    return 0;
}

static int try_acquire(void *tree, struct context *me)
{
    struct level *leaf = hmcs_leaf(tree, me), *entry = choose_level(leaf, me);
    if (!lgi_hmcs_try_enter(entry, &me->node, me))
        return EBUSY;
    adapt(leaf, entry, false, me);
    begin_hold(me, tree);
    return 0;
}

static int release(void *tree, struct context *me)
{
    if (!end_hold(me, tree))
        return EPERM;
    lgi_hmcs_leave(level_of_entry(hmcs_leaf(tree, me), me), &me->node, me);
    return 0;
}

const struct protocol lgi_ahmcs = {
    .info = {"ahmcs", "an HMCS tree that skips its uncontended levels", LG_TRAIT_NUMA, 0},
    .size = lgi_hmcs_size,
    .init = lgi_hmcs_init,
    .acquire = acquire,
    .try_acquire = try_acquire,
    .release = release,
    .occupancy = lgi_hmcs_occupancy,
};
