/* Reports from a process that has no reporter: it prints modules and offsets itself. */
#ifndef PRELOAD_ALONE_H
#define PRELOAD_ALONE_H

#include "sighting.h"

#pragma GCC visibility push(hidden)

void alone_set_up(void);
void alone_after_fork(void);
void alone_report(const struct sighting *sighting);
void alone_summarize(void);

#pragma GCC visibility pop

#endif
