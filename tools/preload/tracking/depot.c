#include "depot.h"

#include "../reporting/describe.h"
#include "../reporting/kernel.h"
#include "../reporting/misuse.h"

#include <string.h>

enum { WORDS = 1 << 20, SLOTS = 1 << 16, WINDOW = 32 };

/* A stack's number is the index of its first frame, and the word before that is its length. */
static struct depot {
    _Atomic uint32_t used, numbers[SLOTS + WINDOW];
    const void *words[WORDS];
} * depot;
const void **depot_words;

void depot_set_up(void)
{
    depot = kernel_allocate(sizeof *depot);
    depot_words = depot != NULL ? depot->words : NULL;
}

static uint32_t length_of(uint32_t number)
{
    return (uint32_t)(uintptr_t)depot->words[number - 1];
}

static uint32_t append(const struct stack *stack)
{
    uint32_t start = atomic_load_explicit(&depot->used, memory_order_relaxed);
    do {
        if (start + 1 + stack->count > WORDS)
            return 0;
    } while (!atomic_compare_exchange_weak_explicit(&depot->used, &start, start + 1 + stack->count,
                                                    memory_order_relaxed, memory_order_relaxed));
    depot->words[start] = (const void *)(uintptr_t)stack->count;
    memcpy(&depot->words[start + 1], stack->frames, stack->count * sizeof *stack->frames);
    return start + 1;
}

uint32_t depot_keep(const struct stack *stack)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < stack->count; i++)
        hash = describe_mix(hash, (uintptr_t)stack->frames[i]);
    for (size_t step = 0; depot != NULL && step < WINDOW; step++) {
        /* The load of a number pairs with its store, which comes after the frames. */
        _Atomic uint32_t *slot = &depot->numbers[hash % SLOTS + step];
        uint32_t number = *slot;
        if (number == 0) {
            if ((number = append(stack)) == 0)
                break;
            *slot = number;
        }
        if (length_of(number) == stack->count &&
            memcmp(&depot->words[number], stack->frames, stack->count * sizeof *stack->frames) == 0)
            return number;
    }
    MISUSE_LIMIT("the store of stacks is full; further reports may lack some of theirs");
    return 0;
}

void depot_fetch(uint32_t number, struct stack *stack)
{
    stack->count = number != 0 ? length_of(number) : 0;
    if (number != 0)
        memcpy(stack->frames, &depot->words[number], stack->count * sizeof *stack->frames);
}
