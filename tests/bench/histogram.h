/* Waits in nanoseconds, kept to one part in 16. */
#ifndef BENCH_HISTOGRAM_H
#define BENCH_HISTOGRAM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { STEP_BITS = 4, BUCKETS = 64 << STEP_BITS };

struct histogram {
    uint64_t count, worst, buckets[BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t ns);
void histogram_merge(struct histogram *sum, const struct histogram *part);
/* The upper edge of the bucket that holds this quantile. */
uint64_t histogram_quantile(const struct histogram *histogram, double quantile);

#ifdef __cplusplus
}
#endif

#endif
