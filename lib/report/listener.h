/*
 * How the library's refusals reach lg-run. Shared with the tools.
 *
 * The preload libraries define this function, and every copy of the library refers to it weakly.
 * A static copy may be of any release, so the name, the arguments and the values never change.
 */
#ifndef LG_REPORT_LISTENER_H
#define LG_REPORT_LISTENER_H

#include <lockguard.h>
#include <stdbool.h>

enum listener_answer { LISTENER_DECLINED = 0, LISTENER_REPORTED = 1, LISTENER_SUPPRESSED = 2 };

/* `shared` is the mode of the refused release. `origin` is any address inside the calling copy. */
__attribute__((weak, visibility("default"))) enum listener_answer
lockguard_run_report(const lg_misuse_t *misuse, const char *algorithm, bool shared,
                     const void *origin);

#endif
