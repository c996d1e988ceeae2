/* Gathering what only the watched process knows about a stray unlock. */
#ifndef PRELOAD_DESCRIBE_H
#define PRELOAD_DESCRIBE_H

#include "misuse.h"

#pragma GCC visibility push(hidden)

/* The caller's stack, from the frame that `call_site` returns to. */
void describe_stack(struct stack *stack, const void *call_site);

void describe_incident(struct incident *incident, const struct misuse *misuse,
                       const struct stack *stack, enum action action);

#pragma GCC visibility pop

#endif
