/* Staying on as the program's parent, for the cases in which lg-run cannot become the program. */
#ifndef RUN_SUPERVISE_H
#define RUN_SUPERVISE_H

#include "session.h"

/* Whether orphans come to this process, as in a container. The reporter would be its child. */
bool supervise_inherits_orphans(void);

/*
 * Returns in a child, which is to execute the program. The parent passes signals on, and ends the
 * way the child does, or with `error_exitcode` if that is not 0 and a misuse was reported.
 */
void supervise(struct session *session, int error_exitcode);

#endif
