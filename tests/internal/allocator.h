/* The linker sends the library's allocations through here, to be counted or refused. */
#ifndef TESTS_ALLOCATOR_H
#define TESTS_ALLOCATOR_H

#include <stdatomic.h>

extern atomic_long allocated_bytes, refused_allocations;

/* Grants so many more allocations, and refuses all after them. */
void allow_allocations(long count);
void allow_all_allocations(void);

#endif
