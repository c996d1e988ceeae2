/* Gathering what only the watched process knows about a finding. */
#ifndef PRELOAD_DESCRIBE_H
#define PRELOAD_DESCRIBE_H

#include "sighting.h"

#pragma GCC visibility push(hidden)

/* The caller's stack, from the frame that `call_site` returns to. */
void describe_stack(struct stack *stack, const void *call_site);

void describe_incident(struct incident *incident, const struct sighting *sighting);

void describe_passage(struct draft *draft, const struct passage *passage);

static inline uint64_t describe_mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ hash >> 32;
}

/* Never 0. Sightings share it if their kind, their call and `depth` different frames are alike. */
uint64_t describe_hash(const struct sighting *sighting, uint32_t depth);

#pragma GCC visibility pop

#endif
