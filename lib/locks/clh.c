/*
 * The CLH lock (Craig, 1993; Magnusson, Landin and Hagersten, 1994). FIFO; one pointer, and one
 * node that stays with a lock once it was used.
 * Remedy: the holder's own record, so that a stale `previous` is never followed.
 */
#include "clh-queue.h"
#include "table.h"

static int acquire(void *tail, struct context *me)
{
    struct clh_node *node = clh_ready_node(me);
    if (UNLIKELY(!node))
        return ENOMEM;
    node->previous = clh_follow(clh_enqueue(tail, node), me);
    begin_hold(me, tail);
    return 0;
}

static int try_acquire(void *tail, struct context *me)
{
    struct clh_node *inherited;
    int error = lgi_clh_try(tail, me, &inherited);
    if (error)
        return error;
    me->clh_node->previous = inherited;
    begin_hold(me, tail);
    return 0;
}

/* Costs a second atomic, but a lock that nobody will destroy keeps no node. */
static NOINLINE bool take_node_back(clh_tail_t *tail, struct clh_node *node)
{
    if (!CAS(tail, node, NULL, release)) /* pairs with clh_enqueue */
        return false;
    if (node->previous)
        lgi_free_node(node->previous);
    return true;
}

static int release(void *tail, struct context *me)
{
    if (!end_hold(me, tail))
        return EPERM;
    struct clh_node *node = me->clh_node;
    if (!GUARDED && !node)
        return 0; /* in the original, the thread would own an idle node */
    if (UNLIKELY(me->leave_nothing) && take_node_back(tail, node))
        return 0;
    me->clh_node = node->previous;
    clh_pass(node, NULL);
    return 0;
}

static enum occupancy occupancy(void *tail)
{
    return lgi_clh_is_free(tail) ? LOCK_FREE : LOCK_HELD;
}

static void destroy(void *tail)
{
    lgi_clh_free_nodes(tail);
}

const struct protocol lgi_clh = {
    .info = {"clh", "a queue in which each waiter watches the node before it", LG_TRAIT_FIFO, 0},
    .acquire = acquire,
    .try_acquire = try_acquire,
    .release = release,
    .occupancy = occupancy,
    .destroy = destroy,
};
