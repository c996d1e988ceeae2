/*
 * What is mapped at an address, read from /proc without a lock or memory. Changes errno.
 * Shared with the tools.
 */
#ifndef LG_MAPPINGS_H
#define LG_MAPPINGS_H

#include "text.h"

#include <stdbool.h>
#include <sys/types.h>

struct mapping {
    uint64_t start, end, file_offset, device, inode;
    bool readable, shared;
    /* Where the same file's first byte is mapped, if that is just below; otherwise 0. */
    uint64_t file_start;
    bool file_start_readable;
};

/* `pid` 0 is this process. `path`, unless NULL, receives the name of the mapped file. */
bool lgi_mapping_find(pid_t pid, uint64_t address, struct mapping *mapping, struct text *path);

#endif
