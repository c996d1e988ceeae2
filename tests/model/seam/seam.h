/* What every program behind the seam needs. */
#ifndef MODEL_SEAM_H
#define MODEL_SEAM_H

#include "locks/table.h"

#include <string.h>

#define EVERY_ROLE UINT32_MAX

static inline uintptr_t read_bits(const volatile void *object, size_t size)
{
    return size == sizeof(uint32_t) ? *(const volatile uint32_t *)object
                                    : *(const volatile uintptr_t *)object;
}

static inline void write_bits(volatile void *object, size_t size, uintptr_t value)
{
    if (size == sizeof(uint32_t))
        *(volatile uint32_t *)object = (uint32_t)value;
    else
        *(volatile uintptr_t *)object = value;
}

/* What a store or a successful read-modify-write leaves behind. */
static inline uintptr_t value_after(const struct site *site, size_t size, uintptr_t found,
                                    uintptr_t operand)
{
    uintptr_t value = site->kind == SITE_ADD ? found + operand : operand;
    return size == sizeof(uint32_t) ? (uint32_t)value : value;
}

static inline size_t state_size(const struct protocol *protocol)
{
    return protocol->size ? protocol->size() : INLINE_STATE_SIZE;
}

/* Its row in lgi_protocols, or PROTOCOL_COUNT. */
static inline size_t protocol_named(const char *name)
{
    size_t row = 0;
    while (row < PROTOCOL_COUNT && strcmp(lgi_protocols[row]->info.name, name) != 0)
        row++;
    return row;
}

#endif
