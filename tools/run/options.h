/* lg-run's command line. */
#ifndef RUN_OPTIONS_H
#define RUN_OPTIONS_H

#include <stdbool.h>

struct options {
    const char *algorithm;                /* NULL: keep glibc's mutexes */
    const char *rwlock;                   /* NULL: keep glibc's rwlocks */
    const char *on_misuse;                /* NULL: as the environment says */
    const char *log_file;                 /* NULL: stderr */
    const char *checks, *on_hang, *stall; /* valid, or NULL: as the environment says */
    int error_exitcode;                   /* 0: keep the program's */
    bool allow_handoff, hide_errors, json, list_unused_rules, no_warnings, quiet, whole_stacks;
    bool profile;
    const char *profile_stacks; /* or NULL */
    char **command;
};

/* Also loads the suppressions. Exits on an error, --help and --version. */
struct options options_parse(int argc, char **argv);

#endif
