/* The real machine, or the one that LOCKGUARD_TOPOLOGY makes up, and where a thread runs on it. */
#ifndef LG_TOPOLOGY_H
#define LG_TOPOLOGY_H

#include "machine.h"

const struct machine *lgi_machine(void);
/* The caller's. `*seat` starts as 0, and keeps a thread's place in a made-up machine. */
uint16_t lgi_cache_group(uint16_t *seat);

#endif
