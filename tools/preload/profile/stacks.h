/* The stack of a wait. */
#ifndef PRELOAD_PROFILE_STACKS_H
#define PRELOAD_PROFILE_STACKS_H

#include "recording.h"

#pragma GCC visibility push(hidden)

void stacks_set_up(void);

/* The entry for the caller's stack, from the frame that made `call`. It may change errno. */
uint32_t stacks_find(struct call call);

#pragma GCC visibility pop

#endif
