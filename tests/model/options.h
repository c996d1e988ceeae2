/* The checker's command line. */
#ifndef MODEL_OPTIONS_H
#define MODEL_OPTIONS_H

#include "explore.h"

struct options {
    enum { CHECK, TABLE, MUTANTS, LITMUS } mode;
    struct effort effort;
    bool algorithms[PROTOCOL_COUNT];
    const char *scenario;  /* a pattern */
    const char *mutant;    /* a pattern */
    const char *survivors; /* a file */
    unsigned witness;      /* findings */
    bool verbose;
};

/* Exits on a mistake, and after --help. */
struct options parse_options(int argc, char **argv);
bool wants_scenario(const struct options *options, const struct scenario *scenario);

/* The modes; each returns whether all is well. */
bool print_table(const struct options *options);
bool run_mutants(const struct options *options);
bool run_litmus_tests(void);

#endif
