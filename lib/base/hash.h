/* Spreading addresses over a table. */
#ifndef LG_HASH_H
#define LG_HASH_H

#include <stdint.h>

/* Knuth's multiplicative hash. The highest bits are the best. */
static inline uint32_t hash_word(uint32_t word)
{
    return word * UINT32_C(0x9e3779b1);
}

static inline uint32_t hash_address(const void *address, unsigned bits)
{
    return (uint32_t)((uint64_t)hash_word((uint32_t)(uintptr_t)address) >> (32 - bits));
}

#endif
