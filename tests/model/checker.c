/* The model checker. lockguard-verification(7) has the method and its bounds. */
#include "options.h"

#include <stdio.h>

static void print_row(const char *name, unsigned scenario_count, const struct outcome *outcome)
{
    printf("%-24s %9u %12lu %10lu  %s\n", name, scenario_count, outcome->systematic,
           outcome->random, outcome->findings ? "FAILED" : "ok");
}

static void add(struct outcome *sum, const struct outcome *part)
{
    sum->findings |= part->findings;
    sum->systematic += part->systematic;
    sum->random += part->random;
}

/* Returns the number of scenarios run. */
static unsigned check_protocol(const struct options *options, const struct protocol *protocol,
                               struct outcome *outcome)
{
    struct job job = {protocol, scenarios, options->effort, false, FOUND_ANY, true};
    unsigned count = 0;
    for (; job.scenario->name && !outcome->findings; job.scenario++) {
        if (!wants_scenario(options, job.scenario) || !scenario_suits(job.scenario, protocol))
            continue;
        struct outcome part = {0};
        explore(&job, &part);
        if (options->verbose)
            print_row(job.scenario->name, 1, &part);
        add(outcome, &part);
        count++;
    }
    return count;
}

static bool check_protocols(const struct options *options)
{
    struct outcome total = {0};
    unsigned total_count = 0;
    printf("%-24s %9s %12s %10s\n", "algorithm", "scenarios", "systematic", "random");
    for (size_t row = 0; row < PROTOCOL_COUNT; row++) {
        if (!options->algorithms[row])
            continue;
        struct outcome outcome = {0};
        unsigned count = check_protocol(options, lgi_protocols[row], &outcome);
        print_row(lgi_protocols[row]->info.name, count, &outcome);
        add(&total, &outcome);
        total_count += count;
    }
    print_row("all", total_count, &total);
    return total.findings == 0 && total_count > 0;
}

static bool run(const struct options *options)
{
    switch (options->mode) {
    case TABLE:
        return print_table(options);
    case MUTANTS:
        return run_mutants(options);
    case LITMUS:
        return run_litmus_tests();
    default:
        return check_protocols(options);
    }
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    struct options options = parse_options(argc, argv);
    return run(&options) ? 0 : 1;
}
