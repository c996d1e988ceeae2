/*
 * The queue of Mellor-Crummey and Scott (1991), without a remedy: mcs, mcs-k42, hmcs and ahmcs
 * are made of it. Each waiter watches its own node until its predecessor writes a status there.
 */
#ifndef LG_MCS_QUEUE_H
#define LG_MCS_QUEUE_H

#include "protocol.h"

typedef _Atomic(struct mcs_node *) mcs_tail_t;

/* A predecessor may pass any status but the first. */
enum { MCS_WAITING, MCS_GRANTED };

static inline struct mcs_node *mcs_successor(struct mcs_node *node)
{
    return LOAD(&node->next, acquire); /* pairs with lgi_mcs_follow */
}

/* Links the node behind its predecessor, and waits for a status. */
uint32_t lgi_mcs_follow(struct mcs_node *predecessor, struct mcs_node *node, struct context *me);
/* For a node that is no longer the tail. */
struct mcs_node *lgi_mcs_await_successor(struct mcs_node *node, struct context *me);

/* Returns the predecessor, or NULL for the head of the queue. */
static inline struct mcs_node *mcs_enqueue(mcs_tail_t *tail, struct mcs_node *node)
{
    STORE(&node->next, NULL, relaxed);
    /* Acquire pairs with mcs_leave; release with the next enqueue, which writes `next`. */
    return SWAP(tail, node, acq_rel);
}

static inline bool mcs_enter_empty(mcs_tail_t *tail, struct mcs_node *node)
{
    STORE(&node->next, NULL, relaxed);
    return CAS(tail, NULL, node, acq_rel); /* pairs as in mcs_enqueue */
}

static inline void mcs_pass(struct mcs_node *successor, uint32_t status)
{
    STORE(&successor->status, status, release); /* pairs with lgi_mcs_follow */
    wake_one(&successor->status);
}

static inline void mcs_leave(mcs_tail_t *tail, struct mcs_node *node, uint32_t status,
                             struct context *me)
{
    struct mcs_node *successor = mcs_successor(node);
    if (!successor) {
        if (LIKELY(CAS(tail, node, NULL, release))) /* pairs with mcs_enqueue */
            return;
        successor = lgi_mcs_await_successor(node, me);
    }
    mcs_pass(successor, status);
}

static inline bool mcs_is_empty(mcs_tail_t *tail)
{
    return LOAD(tail, acquire) == NULL; /* pairs with mcs_leave */
}

#endif
