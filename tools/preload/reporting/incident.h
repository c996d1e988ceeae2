/* A finding in one block with all that it points to, so that it can go to another process. */
#ifndef PRELOAD_INCIDENT_H
#define PRELOAD_INCIDENT_H

#include "report/finding.h"

enum { STACK_FRAMES = 48, INCIDENT_EVENTS = 512, INCIDENT_FRAMES = 1024, INCIDENT_STRINGS = 16384 };

struct incident {
    uint64_t home;          /* the address at which its pointers are right */
    uint32_t pid_namespace; /* of its process and thread ids; 0: not known */
    struct finding finding;
    struct event events[INCIDENT_EVENTS];
    struct frame frames[INCIDENT_FRAMES];
    char strings[INCIDENT_STRINGS];
};

/*
 * Makes a copy usable where it now is. It came through shared memory, which a broken program may
 * have overwritten, so any bytes give a valid finding whose first event has a call and a frame.
 */
void incident_adopt(struct incident *incident);

#endif
