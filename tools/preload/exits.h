/* The end of a thread that has used a lock. */
#ifndef PRELOAD_EXITS_H
#define PRELOAD_EXITS_H

#pragma GCC visibility push(hidden)

void exits_set_up(void);

#pragma GCC visibility pop

#endif
