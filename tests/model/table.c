/* What one stray release does to each algorithm: the first table of Shahare, Chabbi and Hegde. */
#include "options.h"

#include <stdio.h>

static const enum finding columns[] = {FOUND_EXCLUSION, FOUND_STRAY_STUCK, FOUND_OTHER_STUCK};

static unsigned survey(const struct options *options, const struct protocol *protocol,
                       bool unguarded)
{
    struct job job = {protocol, stray_scenarios, options->effort, true, 0, true};
    job.stop_at = unguarded ? options->witness : FOUND_ANY;
    struct outcome outcome = {0};
    model_unguarded = unguarded;
    for (; job.scenario->name; job.scenario++)
        if (wants_scenario(options, job.scenario) && !explore(&job, &outcome))
            break;
    return outcome.findings;
}

static void print_cells(unsigned findings)
{
    for (size_t i = 0; i < sizeof columns / sizeof *columns; i++)
        printf(" %-9s", findings & columns[i] ? "yes" : "no");
}

bool print_table(const struct options *options)
{
    unsigned despite_remedy = 0;
    printf("%-18s %-29s %s\n", "#", "unguarded", "guarded");
    printf("%-18s exclusion self      others    exclusion self      others\n", "#");
    for (size_t row = 0; row < PROTOCOL_COUNT; row++) {
        if (!options->algorithms[row])
            continue;
        unsigned unguarded = survey(options, lgi_protocols[row], true);
        unsigned guarded = survey(options, lgi_protocols[row], false);
        printf("%-18s", lgi_protocols[row]->info.name);
        print_cells(unguarded);
        print_cells(guarded);
        puts(unguarded & FOUND_BAD_MEMORY ? " # unguarded, it also uses dead memory" : "");
        despite_remedy |= guarded;
    }
    return despite_remedy == 0;
}
