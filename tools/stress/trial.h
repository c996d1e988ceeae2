/* One algorithm's trial, in a process of its own, so that a crash or a hang is just a result. */
#ifndef STRESS_TRIAL_H
#define STRESS_TRIAL_H

#include "options.h"
#include "result.h"

typedef void trial_observer(const struct plan *plan, const struct result *so_far);

/* The observer, unless NULL, is called about ten times a second. */
struct result trial_run(const struct plan *plan, trial_observer *observer);

#endif
