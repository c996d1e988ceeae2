/* The machine's nodes and last-level caches, as the kernel describes them. */
#ifndef LG_SYSFS_H
#define LG_SYSFS_H

#include "machine.h"

#include <stdbool.h>

#define MAX_CPUS 8192

struct id_set {
    uint32_t bits[MAX_CPUS / 32];
};

static inline bool id_set_has(const struct id_set *set, unsigned id)
{
    return set->bits[id / 32] >> id % 32 & 1;
}

/* Parses a list such as "0-3,8". Ids from MAX_CPUS on are dropped. False if it is malformed. */
bool lgi_parse_id_list(const char *list, struct id_set *set);

struct topology {
    struct machine machine;
    uint8_t group_of_cpu[MAX_CPUS]; /* 0 for a CPU that was not online */
};

/*
 * `root` is /sys/devices/system, or a tree like it. Nodes and groups are numbered densely, and
 * only those with an online CPU count. What cannot be read is taken as one node, or one cache.
 */
void lgi_sysfs_read(const char *root, struct topology *topology);

#endif
