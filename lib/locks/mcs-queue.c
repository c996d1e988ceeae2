#include "mcs-queue.h"

uint32_t lgi_mcs_follow(struct mcs_node *predecessor, struct mcs_node *node, struct context *me)
{
    STORE(&node->status, MCS_WAITING, relaxed);
    STORE(&predecessor->next, node, release); /* pairs with mcs_successor */
    wake_one(&predecessor->next);
    uint32_t status;
    /* Pairs with mcs_pass. */
    AWAIT(me, &node->status, (status = LOAD(&node->status, acquire)) != MCS_WAITING);
    return status;
}

struct mcs_node *lgi_mcs_await_successor(struct mcs_node *node, struct context *me)
{
    struct mcs_node *successor;
    AWAIT(me, &node->next, (successor = mcs_successor(node)) != NULL);
    return successor;
}
