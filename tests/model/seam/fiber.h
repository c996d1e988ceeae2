/* Simulated threads: coroutines that can be abandoned anywhere and started afresh. */
#ifndef MODEL_FIBER_H
#define MODEL_FIBER_H

#include <stdint.h>

#define MAX_FIBERS 64
#define FIBER_STACK_SIZE ((uintptr_t)64 * 1024)
#define MAIN_FIBER MAX_FIBERS

extern char fiber_stacks[MAX_FIBERS][FIBER_STACK_SIZE];
extern unsigned fiber_current;

/* The next switch to each of the first `count` fibers calls `body`, which must not return. */
void fibers_restart(unsigned count, void (*body)(void));
void fiber_switch(unsigned fiber);

/* The fiber whose stack has this address, or MAX_FIBERS and more. */
static inline uintptr_t fiber_with_stack(const volatile void *address)
{
    return ((uintptr_t)address - (uintptr_t)fiber_stacks) / FIBER_STACK_SIZE;
}

#endif
