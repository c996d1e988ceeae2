/* All that a protocol knows of the machine. It never changes. */
#ifndef LG_MACHINE_H
#define LG_MACHINE_H

#include <stdint.h>

#define MAX_NUMA_NODES 64
#define MAX_CACHE_GROUPS 256

struct machine {
    unsigned cpus, numa_nodes, cache_groups;
    uint16_t node_of_group[MAX_CACHE_GROUPS];
};

#endif
