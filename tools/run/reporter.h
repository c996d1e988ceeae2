/* The process that resolves, prints and counts reports, outside the watched program. */
#ifndef RUN_REPORTER_H
#define RUN_REPORTER_H

#include "options.h"
#include "session.h"

/*
 * Starts the reporter for the calling process and its descendants, and names the session in the
 * environment. The reporter is no child of the caller. `log_fd` is -1 for stderr.
 */
struct session *reporter_start(const struct options *options, int log_fd);

/* Moves a descriptor out of the way of standard streams that lg-run's caller has closed. */
int descriptor_above_stdio(int fd);

#endif
