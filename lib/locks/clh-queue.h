/*
 * The queue of Craig (1993) and of Magnusson, Landin and Hagersten (1994), without a remedy: clh
 * and hclh are made of it. Each waiter watches its predecessor's node, and keeps that node for its
 * next acquire, since its own stays behind for its successor. An empty tail stands in for the
 * original's dummy node.
 */
#ifndef LG_CLH_QUEUE_H
#define LG_CLH_QUEUE_H

#include "base/memory.h"
#include "protocol.h"

struct clh_node {
    /* Itself: the successor must wait. NULL: it may enter. Otherwise: abandoned, watch that one. */
    _Atomic(struct clh_node *) wait_for;
    struct clh_node *previous;
};

typedef _Atomic(struct clh_node *) clh_tail_t;

/* False if the context has no node, and there is no memory for one. */
static inline bool clh_provide_node(struct context *me)
{
    return LIKELY(me->clh_node) || (me->clh_node = lgi_alloc_node());
}

/* The context's node, ready to be queued. */
static inline struct clh_node *clh_ready_node(struct context *me)
{
    /* The enqueue publishes this. A late reader of a recycled node that finds it just stops. */
    STORE(&me->clh_node->wait_for, me->clh_node, relaxed);
    return me->clh_node;
}

static inline struct clh_node *clh_enqueue(clh_tail_t *tail, struct clh_node *node)
{
    /* Pairs with the next enqueue, which must not see an older state of the node. */
    return SWAP(tail, node, acq_rel);
}

static inline struct clh_node *clh_look(struct clh_node *node)
{
    return LOAD(&node->wait_for, acquire); /* pairs with clh_pass */
}

static inline int clh_pass(struct clh_node *node, struct clh_node *wait_for)
{
    STORE(&node->wait_for, wait_for, release); /* pairs with clh_look */
    return wake_one(node);
}

/* Lets the successor in, and keeps the inherited node for the next acquire. Returns 0. */
static inline int clh_leave(struct context *me, struct clh_node *inherited)
{
    struct clh_node *node = me->clh_node;
    me->clh_node = inherited;
    return clh_pass(node, NULL);
}

static inline bool clh_lets_in(struct clh_node *predecessor)
{
    return UNLIKELY(!predecessor) || !clh_look(predecessor);
}

/* Waits for the lock, and returns the node that the caller inherits, if any. */
struct clh_node *lgi_clh_wait(struct clh_node *predecessor, struct context *me);
int lgi_clh_try(clh_tail_t *tail, struct context *me, struct clh_node **inherited);
bool lgi_clh_is_free(clh_tail_t *tail);
void lgi_clh_free_nodes(clh_tail_t *tail);

#endif
