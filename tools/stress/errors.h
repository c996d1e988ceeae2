/* The ways in which lg-stress ends for a reason other than a finding. */
#ifndef STRESS_ERRORS_H
#define STRESS_ERRORS_H

enum { EXIT_FINDING = 1, EXIT_TROUBLE = 2 };

_Noreturn void usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* For a usage error whose cause has been printed. */
_Noreturn void end_usage_error(void);

/* The system will not let a trial run. */
_Noreturn void trouble(const char *what, int error);

/* Returns the status, unless output was lost. */
int finish_output(int status);

/* The text in quotes, with control characters escaped. Meant for a usage error, and never freed. */
const char *quoted(const char *text);

#endif
