/* Stands in for lib/base/memory.c. A freed block is never used again; a freed node is, at once. */
#ifndef MODEL_HEAP_H
#define MODEL_HEAP_H

#include "base/memory.h"

void heap_restart(void);
unsigned heap_nodes_in_use(void);

#endif
