/* What is mapped at an address, read from /proc without allocating. */
#ifndef PRELOAD_MAPPINGS_H
#define PRELOAD_MAPPINGS_H

#include "text.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct mapping {
    uint64_t start, end, file_offset, device, inode;
    bool shared;
};

/* `pid` 0 is this process. `path`, unless NULL, receives the name of the mapped file. */
bool mapping_find(pid_t pid, uint64_t address, struct mapping *mapping, struct text *path);

/* Whether two addresses of this process are views of one byte of shared memory. */
bool mapping_is_alias(const volatile void *one, const volatile void *other);

#endif
