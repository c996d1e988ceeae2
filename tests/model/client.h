/* Plays a scenario on a protocol, in the part of the library's front, and judges the results. */
#ifndef MODEL_CLIENT_H
#define MODEL_CLIENT_H

#include "scenarios.h"

/* Runs one schedule. With `sequential`, memory is sequentially consistent. */
void client_run(const struct protocol *protocol, const struct scenario *scenario, bool sequential);

#endif
