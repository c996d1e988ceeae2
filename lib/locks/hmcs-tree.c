#include "hmcs-tree.h"

/* Any other status counts the turns in a row at that level, and brings the ancestors with it. */
#define ACQUIRE_PARENT UINT32_MAX
#define FIRST_TURN MCS_GRANTED

static bool has_cache_level(const struct machine *machine)
{
    return machine->cache_groups > machine->numa_nodes;
}

static uint32_t level_count(const struct machine *machine)
{
    return 1 + machine->numa_nodes + (has_cache_level(machine) ? machine->cache_groups : 0);
}

size_t lgi_hmcs_size(void)
{
    return sizeof(struct hmcs) + level_count(lgi_machine()) * sizeof(struct level);
}

void lgi_hmcs_init(void *state)
{
    const struct machine *machine = lgi_machine();
    struct hmcs *tree = state;
    uint32_t first_cache = 1 + machine->numa_nodes;
    tree->level_count = level_count(machine);
    tree->has_cache_level = has_cache_level(machine);
    tree->first_leaf = tree->has_cache_level ? first_cache : 1;
    for (uint32_t i = 1; i < tree->level_count; i++) {
        uint32_t parent = i < first_cache ? 0 : 1U + machine->node_of_group[i - first_cache];
        tree->levels[i].parent = &tree->levels[parent];
        tree->levels[i].turns = i < tree->first_leaf ? HMCS_NODE_TURNS : HMCS_LEAF_TURNS;
    }
}

bool lgi_hmcs_enter(struct level *level, struct context *me)
{
    bool had_predecessor = false;
    for (struct mcs_node *node = &me->node; level; node = &level->node, level = level->parent) {
        struct mcs_node *predecessor = mcs_enqueue(&level->tail, node);
        had_predecessor |= predecessor && node == &me->node;
        if (predecessor && lgi_mcs_follow(predecessor, node, me) != ACQUIRE_PARENT)
            break;
        STORE(&node->status, FIRST_TURN, relaxed);
    }
    return had_predecessor;
}

bool lgi_hmcs_try_enter(struct level *level, struct mcs_node *node, struct context *me)
{
    if (!mcs_enter_empty(&level->tail, node))
        return false;
    STORE(&node->status, FIRST_TURN, relaxed);
    if (!level->parent || lgi_hmcs_try_enter(level->parent, &level->node, me))
        return true;
    mcs_leave(&level->tail, node, ACQUIRE_PARENT, me);
    return false;
}

void lgi_hmcs_leave(struct level *level, struct mcs_node *node, struct context *me)
{
    if (!level->parent) {
        mcs_leave(&level->tail, node, FIRST_TURN, me);
        return;
    }
    uint32_t turn = LOAD(&node->status, relaxed);
    struct mcs_node *successor = mcs_successor(node);
    if (successor && turn < level->turns) {
        mcs_pass(successor, turn + 1);
        return;
    }
    lgi_hmcs_leave(level->parent, &level->node, me);
    mcs_leave(&level->tail, node, ACQUIRE_PARENT, me);
}

enum occupancy lgi_hmcs_occupancy(void *state)
{
    struct hmcs *tree = state;
    for (uint32_t i = 0; i < tree->level_count; i++)
        if (!mcs_is_empty(&tree->levels[i].tail))
            return i == 0 ? LOCK_HELD : LOCK_SETTLING; /* a release goes from the root down */
    return LOCK_FREE;
}
