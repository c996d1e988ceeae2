/* Says which loaded libraries have locks of their own that are not checked. */
#ifndef PRELOAD_RUNTIMES_UNCOVERED_H
#define PRELOAD_RUNTIMES_UNCOVERED_H

#include "module.h"

#pragma GCC visibility push(hidden)

void uncovered_examine(module_t module);

/* `locks` is a plural, such as "Qt's mutexes". */
void uncovered_warn(module_t module, const char *locks);

#pragma GCC visibility pop

#endif
