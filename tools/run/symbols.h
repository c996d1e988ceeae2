/* Turning the addresses of an incident into names. Without libdw, only modules are known. */
#ifndef RUN_SYMBOLS_H
#define RUN_SYMBOLS_H

#include "incident.h"

#include <stddef.h>

enum { FRAMES_OF_A_STACK = 128, MAX_FRAMES = 4 * INCIDENT_FRAMES };

/* A finding with names. It lasts as long as the incident that it was made from. */
struct report {
    struct finding finding;
    struct event events[INCIDENT_EVENTS];
    struct frame frames[MAX_FRAMES]; /* of all its stacks */
    size_t frame_count;
    size_t ruled_frames; /* the first so many, which rules may match: all but a first unlock's */
};

void symbols_resolve(struct report *report, const struct incident *incident);
void symbols_free(struct report *report);

#endif
