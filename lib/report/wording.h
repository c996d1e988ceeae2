/* A finding in words, made without locks, memory or a cancellation point. Shared with the tools. */
#ifndef LG_REPORT_WORDING_H
#define LG_REPORT_WORDING_H

#include "phrases.h"

#define HANDOFF_VARIABLE "LOCKGUARD_RUN_ALLOW_HANDOFF"
#define HIDE_ERRORS_VARIABLE "LOCKGUARD_RUN_HIDE_ERRORS"

/* The line cuts a module's path and a lock's name after this many bytes. */
#define LONGEST_PATH_IN_LINE 600
#define LONGEST_NAME_IN_LINE 64

/* The library's form of a stray unlock: one line, without its end. */
void lgi_finding_write_line(struct text *out, const struct finding *finding);

/* The tools' form. `with_variables` is for a reader who may have no command line to change. */
void lgi_finding_write(struct text *out, const struct finding *finding, bool with_variables);

/* The first line of a summary, without its end. */
void lgi_totals_write(struct text *out, uint64_t unlocks, uint64_t failed_calls, uint64_t sites);

/* What follows "a lock that". */
const char *lgi_state_phrase(enum lock_state state);
const char *lgi_action_name(enum action action);
const char *lgi_hint_name(enum hint hint);
/* Such as "EDEADLK", for the errors that a lock call gives; otherwise "an error". */
const char *lgi_error_name(int error);

#endif
