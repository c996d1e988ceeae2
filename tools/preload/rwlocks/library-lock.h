/* Any reader-writer algorithm, as a hand-off lock of the library's. */
#ifndef PRELOAD_RWLOCKS_LIBRARY_LOCK_H
#define PRELOAD_RWLOCKS_LIBRARY_LOCK_H

#include "engine.h"

#include <lockguard.h>

#pragma GCC visibility push(hidden)

/* For one algorithm in a process. */
const struct rwlock_engine *library_lock_engine(const lg_algorithm_t *algorithm);

#pragma GCC visibility pop

#endif
