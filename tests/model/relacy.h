/*
 * The C11 memory model, as Relacy implements it: which stores a load may read, and what happens
 * before what. Threads, choices and values are the caller's.
 */
#ifndef MODEL_RELACY_H
#define MODEL_RELACY_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MAX_THREADS 4
#define MAX_ATOMICS 256
/* An atomic remembers so many stores. Loads and stores return an index among them. */
#define HISTORY 3

enum relacy_order { AS_RELAXED, AS_ACQUIRE, AS_RELEASE, AS_ACQ_REL, AS_SEQ_CST };

/* For the caller to define: whether a load passes over one more store that it need not see. */
bool relacy_reads_older(void);

void relacy_restart(void);
/* A thread's vector clock. */
size_t *relacy_clock(unsigned thread);

/* Gives an atomic a first value, at index 0, that every thread may see. */
void relacy_init(unsigned atomic);
unsigned relacy_load(unsigned thread, unsigned atomic, enum relacy_order order);
/* The read of a compare-and-swap that fails on the newest value. */
unsigned relacy_load_newest(unsigned thread, unsigned atomic);
unsigned relacy_store(unsigned thread, unsigned atomic, enum relacy_order order);
unsigned relacy_modify(unsigned thread, unsigned atomic, enum relacy_order order);
void relacy_fence(unsigned thread, enum relacy_order order);

#ifdef __cplusplus
}
#endif

#endif
