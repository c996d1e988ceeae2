/* Suppression files: lines of "silence|allow function|library PATTERN". */
#ifndef RUN_SUPPRESSIONS_H
#define RUN_SUPPRESSIONS_H

#include "session.h"
#include "symbols.h"

/* Adds a file's rules. Exits, naming the line, if one is bad. */
void suppressions_load(const char *path);

bool suppressions_can_allow(void);

/* The strongest rule that matches any frame of the stack. */
enum rule suppressions_match(const struct report *report);

#endif
