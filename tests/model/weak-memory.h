/* Answers the seam's atomics and fences from Relacy's memory model. */
#ifndef MODEL_WEAK_MEMORY_H
#define MODEL_WEAK_MEMORY_H

#include "seam.h"

/* With `sequential`, every load reads the newest store. */
void memory_restart(bool sequential);
/* As the kernel reads a futex: never stale, and it orders nothing. */
uint32_t memory_newest(word_t *word);
/* Time has passed, so no load misses a store made so far. This orders nothing either. */
void memory_settle(void);
/* Whether any access so far has missed a store. */
bool memory_was_stale(void);
void memory_heavy_fence(void);

#endif
