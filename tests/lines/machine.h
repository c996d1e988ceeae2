/*
 * A simulated machine behind the seam: one core for each thread, dealt round-robin to two nodes,
 * with private caches that never evict. It counts the accesses that need another core's cache.
 */
#ifndef LINES_MACHINE_H
#define LINES_MACHINE_H

#include "fiber.h"
#include "seam.h"

#define NODES 2

struct transfers {
    unsigned long all, between_nodes;
};

extern struct transfers transfers;

/* Empties the caches and the heap. */
void machine_restart(void);
/* Runs `body` on each core, until one of them calls machine_stop. */
void machine_run(unsigned cores, void (*body)(void));
void machine_stop(void);
void machine_work(int64_t nanoseconds);

static inline unsigned node_of(unsigned core)
{
    return core % NODES;
}

#endif
