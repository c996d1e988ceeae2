#include "clh-queue.h"

/* Frees the abandoned nodes in front of the caller, and returns the first other one. */
static struct clh_node *skip_abandoned(struct clh_node *node, bool *released)
{
    for (;;) {
        struct clh_node *wait_for = node ? clh_look(node) : NULL;
        *released = wait_for == NULL;
        if (*released || wait_for == node)
            return node;
        lgi_free_node(node);
        node = wait_for;
    }
}

struct clh_node *lgi_clh_wait(struct clh_node *predecessor, struct context *me)
{
    for (bool released = false; !released; predecessor = skip_abandoned(predecessor, &released))
        AWAIT(me, predecessor, clh_look(predecessor) != predecessor);
    return predecessor;
}

/* Only a hint, as the nodes are not the caller's and may be recycled under it. */
static bool looks_released(struct clh_node *node)
{
    while (node) {
        struct clh_node *wait_for = clh_look(node);
        if (wait_for == node)
            return false;
        node = wait_for;
    }
    return true;
}

int lgi_clh_try(clh_tail_t *tail, struct context *me, struct clh_node **inherited)
{
    struct clh_node *last = LOAD(tail, acquire); /* pairs with clh_enqueue */
    if (!looks_released(last))
        return EBUSY;
    if (!clh_provide_node(me))
        return ENOMEM;
    struct clh_node *node = clh_ready_node(me);
    if (!CAS(tail, last, node, acq_rel)) /* pairs as in clh_enqueue */
        return EBUSY;

    bool released;
    *inherited = skip_abandoned(last, &released);
    if (released)
        return 0;
    /*
     * Between the look and the swap, `last` was recycled and became the tail again. Rather than
     * wait, leave the node behind as a signpost, as in Scott's non-blocking time-out (2002).
     */
    me->clh_node = NULL;
    clh_pass(node, *inherited);
    return EBUSY;
}

bool lgi_clh_is_free(clh_tail_t *tail)
{
    return looks_released(LOAD(tail, acquire)); /* pairs with clh_enqueue */
}

void lgi_clh_free_nodes(clh_tail_t *tail)
{
    bool released;
    struct clh_node *last = skip_abandoned(LOAD(tail, relaxed), &released);
    if (last)
        lgi_free_node(last);
}
