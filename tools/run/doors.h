/* The sockets at which the reporter hands the session to a process that /proc does not serve. */
#ifndef RUN_DOORS_H
#define RUN_DOORS_H

#include "joining.h"

/*
 * Begins to listen. What fails is left out, as most runs never need it.
 * The socket in /tmp is made only if `in_tmp`, and then needs doors_remove().
 */
void doors_open(const struct invitation *invitation, int memory_fd, bool in_tmp);

/* Answers, in a thread of its own. */
void doors_keep(void);

void doors_remove(const struct invitation *invitation);

#endif
