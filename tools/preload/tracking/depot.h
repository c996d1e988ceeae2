/* Stacks that must outlast their call. Each is kept once, in bounded memory, and has a number. */
#ifndef PRELOAD_TRACKING_DEPOT_H
#define PRELOAD_TRACKING_DEPOT_H

#include "../reporting/sighting.h"

#pragma GCC visibility push(hidden)

/* For signpost.c: a number is an index into these. */
extern const void **depot_words;

void depot_set_up(void);

/* 0 if there is no room, which is reported. */
uint32_t depot_keep(const struct stack *stack);

/* Number 0 gives no frames. */
void depot_fetch(uint32_t number, struct stack *stack);

#pragma GCC visibility pop

#endif
