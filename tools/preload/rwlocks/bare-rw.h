/* The protocol of rw without the library's record of a hold, as the ledgers have one already. */
#ifndef PRELOAD_RWLOCKS_BARE_RW_H
#define PRELOAD_RWLOCKS_BARE_RW_H

#include "engine.h"

#pragma GCC visibility push(hidden)

extern const struct rwlock_engine bare_rw;

#pragma GCC visibility pop

#endif
