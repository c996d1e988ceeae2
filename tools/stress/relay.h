/* The hand-off workload: workers pass their holds to one thread, which does nothing but release. */
#ifndef STRESS_RELAY_H
#define STRESS_RELAY_H

#include "worker.h"

struct relay *relay_start(struct worker *releaser);
void relay_pass(struct relay *relay, const struct hold *hold);
/* Returns when every hold that was passed has been released. */
void relay_drain(struct relay *relay);
void relay_stop(struct relay *relay);

#endif
