/* Getting the preload library into the program. */
#ifndef RUN_INJECT_H
#define RUN_INJECT_H

#include <stdbool.h>

/* Looks in the build tree, in an installation that may have been moved, and where it was to go. */
char *inject_find_file(const char *name);

/* Adds to LD_PRELOAD the library that replaces mutexes, or the one that only checks. */
void inject_library(bool replace);

/* Takes our libraries out of LD_PRELOAD. */
void inject_undo(void);

#endif
