/* One bucket makes all addresses collide; with more, no neighbour's wake hides a lost one. */
#ifndef MODEL_BUCKETS_H
#define MODEL_BUCKETS_H

#define MOST_BUCKET_BITS 6

unsigned model_bucket_bits(void);

#endif
