/* Runs the schedules of one scenario on one protocol. */
#ifndef MODEL_EXPLORE_H
#define MODEL_EXPLORE_H

#include "scenarios.h"
#include "schedule.h"

struct job {
    const struct protocol *protocol;
    const struct scenario *scenario;
    /* Its depth is that for three threads. Two get one deviation more, a long scenario one less. */
    struct effort effort;
    /* As the paper does: sequential consistency, and only exclusion and starvation count. */
    bool survey;
    unsigned stop_at; /* findings */
    bool print_schedule;
};

struct outcome {
    unsigned findings;
    unsigned long systematic, random; /* schedules */
};

/* Adds to `outcome`. False if it stopped at a finding. */
bool explore(const struct job *job, struct outcome *outcome);

#endif
