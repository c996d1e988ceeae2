#include "histogram.h"

enum { STEPS = 1 << STEP_BITS };

static unsigned bucket_of(uint64_t ns)
{
    if (ns < STEPS)
        return (unsigned)ns;

    unsigned shift = 63 - STEP_BITS - (unsigned)__builtin_clzll(ns);
    return shift * STEPS + (unsigned)(ns >> shift);
}

static uint64_t upper_edge(unsigned bucket)
{
    if (bucket < STEPS)
        return bucket;
    return ((uint64_t)(STEPS + bucket % STEPS + 1) << (bucket / STEPS - 1)) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t ns)
{
    histogram->count++;
    histogram->buckets[bucket_of(ns)]++;
    if (ns > histogram->worst)
        histogram->worst = ns;
}

void histogram_merge(struct histogram *sum, const struct histogram *part)
{
    sum->count += part->count;
    for (unsigned bucket = 0; bucket < BUCKETS; bucket++)
        sum->buckets[bucket] += part->buckets[bucket];
    if (part->worst > sum->worst)
        sum->worst = part->worst;
}

uint64_t histogram_quantile(const struct histogram *histogram, double quantile)
{
    uint64_t seen = 0;

    for (unsigned bucket = 0; bucket < bucket_of(histogram->worst); bucket++) {
        seen += histogram->buckets[bucket];
        if ((double)seen >= quantile * (double)histogram->count)
            return upper_edge(bucket);
    }
    return histogram->worst;
}
