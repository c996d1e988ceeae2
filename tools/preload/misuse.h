/* Deciding on a stray unlock, and reporting it. */
#ifndef PRELOAD_MISUSE_H
#define PRELOAD_MISUSE_H

#include "holds.h"
#include "incident.h"

#pragma GCC visibility push(hidden)

struct misuse {
    struct call call;
    lock_address lock;
    enum lock_type type;
    enum lock_state state;
    pid_t holder;    /* 0: not known */
    bool owner_only; /* POSIX has this kind of lock refuse, whatever the options say */
};

struct stack {
    const void *frames[INCIDENT_FRAMES]; /* return addresses, the call site first */
    uint32_t count;
};

/*
 * Reports or counts the misuse, and returns whether to let it through as a hand-off. It takes no
 * lock, does not call malloc, is no cancellation point and leaves errno alone.
 */
bool misuse_judge(const struct misuse *misuse);

/* Prints the summary, if that falls to this process. */
void misuse_summarize(void);

#pragma GCC visibility pop

#endif
