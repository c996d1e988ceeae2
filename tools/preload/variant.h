/* What differs between the two libraries below the wrappers: one keeps glibc's mutexes. */
#ifndef PRELOAD_VARIANT_H
#define PRELOAD_VARIANT_H

#include "preload.h"

#pragma GCC visibility push(hidden)

/* Defined in keep-setup.c and in replace-setup.c. */
void variant_set_up(void);
void variant_after_fork(void);

#pragma GCC visibility pop

#endif
