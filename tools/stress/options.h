/* The command line, and the plan for one algorithm's trial that follows from it. */
#ifndef STRESS_OPTIONS_H
#define STRESS_OPTIONS_H

#include <lockguard.h>

struct options {
    const lg_algorithm_t **algorithms;
    size_t algorithm_count;
    unsigned threads;
    double duration; /* seconds per algorithm */
    unsigned kinds;
    unsigned inside, outside;                   /* multiply-adds */
    double read_share, try_share, misuse_share; /* percent of rounds */
    uint64_t seed;
    bool handoff, spin, unguarded, json;
    bool owner_checked; /* false under --handoff and LOCKGUARD_CHECK=0 */
};

struct plan {
    const struct options *options;
    const lg_algorithm_t *algorithm;
    unsigned threads; /* within the algorithm's bound */
    unsigned kinds;   /* those that this algorithm can suffer */
    double read_share;
};

/* Exits on a usage error, and after --help, --list or --version. Free options->algorithms. */
void options_parse(struct options *options, int argc, char **argv);

struct plan plan_for(const struct options *options, const lg_algorithm_t *algorithm);

#endif
