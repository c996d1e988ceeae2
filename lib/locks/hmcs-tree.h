/*
 * A tree of MCS queues (Chabbi, Fagan and Mellor-Crummey, 2015), without a remedy: hmcs and ahmcs
 * are made of it. The root is the machine, its children the nodes, and theirs the last-level
 * caches if a node has several. The head of a queue competes in its parent's on behalf of all
 * behind it, and passes them the whole path until its level's bound is reached.
 */
#ifndef LG_HMCS_TREE_H
#define LG_HMCS_TREE_H

#include "mcs-queue.h"

/* Turns in a row for one leaf, and for the leaves of one node. */
#ifndef HMCS_LEAF_TURNS
#define HMCS_LEAF_TURNS 64
#endif
#ifndef HMCS_NODE_TURNS
#define HMCS_NODE_TURNS 4
#endif

struct level {
    OWN_LINE mcs_tail_t tail;
    OWN_LINE struct mcs_node node; /* stands for this level in its parent's queue */
    OWN_LINE struct level *parent;
    uint32_t turns;
    /* ahmcs, in leaves: */
    word_t levels_skipped;
    uint32_t calm_holds; /* under the lock */
};

struct hmcs {
    uint32_t level_count, first_leaf;
    bool has_cache_level;
    struct level levels[]; /* the root, the nodes, the caches */
};

static inline struct level *hmcs_leaf(struct hmcs *tree, const struct context *me)
{
    uint32_t leaf = tree->has_cache_level ? me->cache_group : me->numa_node;
    return &tree->levels[tree->first_leaf + leaf];
}

size_t lgi_hmcs_size(void);
void lgi_hmcs_init(void *state);
enum occupancy lgi_hmcs_occupancy(void *state);

/* True if there was a predecessor at the level of entry. */
bool lgi_hmcs_enter(struct level *level, struct context *me);
bool lgi_hmcs_try_enter(struct level *level, struct mcs_node *node, struct context *me);
void lgi_hmcs_leave(struct level *level, struct mcs_node *node, struct context *me);

#endif
