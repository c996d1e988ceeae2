/* One bucket makes all addresses collide; with more, no neighbour's wake hides a lost one. */
#ifndef MODEL_BUCKETS_H
#define MODEL_BUCKETS_H

#define MOST_BUCKET_BITS 6
#define BUCKET_BITS model_bucket_bits()
#define BUCKETS (1U << MOST_BUCKET_BITS)

unsigned model_bucket_bits(void);

#endif
