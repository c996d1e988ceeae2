/* The call sites that have been reported, in all the processes of a run. */
#ifndef RUN_SITES_H
#define RUN_SITES_H

#include "format.h"
#include "session.h"

/* The index of the report's counter in the session. */
uint32_t sites_enter(const struct report *report, bool *is_new);

/* Writes the summary, unless it would say nothing new. */
void sites_summarize(FILE *out, const struct format *format, struct session *session);

#endif
