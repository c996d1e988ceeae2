/* Addresses as places in files, which lg-run can still read when the process has gone. */
#ifndef PRELOAD_PROFILE_PLACES_H
#define PRELOAD_PROFILE_PLACES_H

#include "recording.h"

#pragma GCC visibility push(hidden)

void places_set_up(void);

/* It may change errno. */
struct profile_place places_locate(uintptr_t address);

#pragma GCC visibility pop

#endif
