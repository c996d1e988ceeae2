/*
 * The names of locks, as a debugger finds them: a trie by the hash of the lock's address, whose
 * nodes are never freed or moved. Shared with the tools.
 */
#ifndef LG_NAME_NODE_H
#define LG_NAME_NODE_H

#include <lockguard.h>

struct name_node {
    _Atomic(struct name_node *) children[4];
    _Atomic uintptr_t lock;    /* 0: the node is vacant */
    _Atomic uint32_t identity; /* the name is of an earlier lock unless identity_from() agrees */
    _Atomic uint32_t edits;    /* odd during a change */
    uint16_t capacity;
    _Atomic char text[];
};

/* The root. */
extern _Atomic(struct name_node *) lgi_names;

/* A lock's node is the first with its address on this path from the root. */
static inline uint64_t name_path_of(uint64_t address)
{
    return address * UINT64_C(0x9e3779b97f4a7c15);
}

/* The child to go to next. */
static inline unsigned name_path_step(uint64_t *path)
{
    unsigned child = (unsigned)(*path >> 62);
    *path <<= 2;
    return child;
}

#endif
