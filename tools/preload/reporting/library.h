/* A liblockguard that the program uses. */
#ifndef PRELOAD_LIBRARY_H
#define PRELOAD_LIBRARY_H

#include "../preload.h"

#pragma GCC visibility push(hidden)

/* Whether the address is in the copy that replaces mutexes, for which the wrappers speak. */
bool library_is_our_own(const void *origin);

#pragma GCC visibility pop

#endif
