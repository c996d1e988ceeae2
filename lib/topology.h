/* Where the calling thread runs, on the real machine or on the one LOCKGUARD_TOPOLOGY makes up. */
#ifndef LG_TOPOLOGY_H
#define LG_TOPOLOGY_H

#include "locks/protocol.h"

/* Sets the context's node and cache group. True if the machine has no other. */
bool lgi_locate(struct context *context);

#endif
