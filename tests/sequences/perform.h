/* The real locks, and what a step does to them. */
#ifndef SEQUENCES_PERFORM_H
#define SEQUENCES_PERFORM_H

#include "step.h"

struct outcome {
    int result;
    const char *flaw; /* one that takes no model to see, or NULL */
    const lg_algorithm_t *algorithm;
    unsigned report_count;
    lg_misuse_t report;
};

/* Each lock has a page to itself. */
void locks_map(void);
lg_lock_t *lock_at(unsigned number);
/* The number of the lock whose page has this address, or -1. */
int lock_around(const void *address);
void lock_forbid_writes(unsigned number);

void perform_setting(const struct step *step);
/* Any other step but an exit or a fork, in the calling thread. */
void perform(const struct step *step, struct outcome *outcome);

#endif
