/*
 * One thread at a time, for work that may be left out. The thread whose turn it is may be stopped
 * or cancelled at any instruction, so the others wait for it only so long, and only once.
 */
#ifndef PRELOAD_TRACKING_TURN_H
#define PRELOAD_TRACKING_TURN_H

#include "../preload.h"

#include <stdint.h>

#pragma GCC visibility push(hidden)

struct turn {
    _Atomic uint32_t thread, is_overdue;
};

/* False: leave the work out. It leaves errno alone, and calls only futex. */
bool turn_take(struct turn *turn);
void turn_end(struct turn *turn);

#pragma GCC visibility pop

#endif
