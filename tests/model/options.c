#include "options.h"

#include <fnmatch.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_DEPTH 100

static const char usage[] =
    "Usage: checker [OPTION]... [ALGORITHM]...\n"
    "Model-checks the protocols (default: all), and prints the first schedule that fails.\n\n"
    "  --depth N           run all schedules with up to N deviations for three threads,\n"
    "                      N + 1 for two (default 1)\n"
    "  --random N          then N random schedules for each scenario (default 1000)\n"
    "  --scenario PATTERN  only these scenarios\n"
    "  --verbose           a line for each scenario or mutant\n"
    "  --table             what one stray release does, with and without the remedy\n"
    "  --witness COLUMN    with --table, print a schedule for: exclusion, self, others, memory\n"
    "  --mutants FILE      weaken the source step by step; FILE explains the survivors\n"
    "  --mutant PATTERN    with --mutants, only these\n"
    "  --litmus            test the checker itself\n\n"
    "Exit status: 0 if all is well, 1 for a finding, 2 for any other trouble.\n";

static _Noreturn void refuse(const char *complaint, const char *text)
{
    fprintf(stderr, "checker: %s: '%s' (see --help)\n", complaint, text);
    exit(2);
}

static unsigned long number_from(const char *text, unsigned long most)
{
    char *end;
    unsigned long number = strtoul(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || number > most)
        refuse("not a number in range", text);
    return number;
}

static unsigned column_named(const char *name)
{
    static const struct {
        const char *name;
        enum finding finding;
    } columns[] = {{"exclusion", FOUND_EXCLUSION},
                   {"self", FOUND_STRAY_STUCK},
                   {"others", FOUND_OTHER_STUCK},
                   {"memory", FOUND_BAD_MEMORY}};
    for (size_t i = 0; i < sizeof columns / sizeof *columns; i++)
        if (strcmp(columns[i].name, name) == 0)
            return columns[i].finding;
    refuse("unknown column", name);
}

bool wants_scenario(const struct options *options, const struct scenario *scenario)
{
    return fnmatch(options->scenario, scenario->name, 0) == 0;
}

static void apply(struct options *options, int option)
{
    switch (option) {
    case 'd':
        options->effort.depth = (unsigned)number_from(optarg, MOST_DEPTH);
        break;
    case 'r':
        options->effort.random_schedules = number_from(optarg, INT32_MAX);
        break;
    case 's':
        options->scenario = optarg;
        break;
    case 'v':
        options->verbose = true;
        break;
    case 't':
        options->mode = TABLE;
        break;
    case 'w':
        options->witness = column_named(optarg);
        break;
    case 'M':
        options->mode = MUTANTS;
        options->survivors = optarg;
        break;
    case 'm':
        options->mutant = optarg;
        break;
    case 'l':
        options->mode = LITMUS;
        break;
    case 'h':
        fputs(usage, stdout);
        exit(0);
    default:
        exit(2);
    }
}

struct options parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"depth", required_argument, NULL, 'd'},
        {"random", required_argument, NULL, 'r'},
        {"scenario", required_argument, NULL, 's'},
        {"verbose", no_argument, NULL, 'v'},
        {"table", no_argument, NULL, 't'},
        {"witness", required_argument, NULL, 'w'},
        {"mutants", required_argument, NULL, 'M'},
        {"mutant", required_argument, NULL, 'm'},
        {"litmus", no_argument, NULL, 'l'},
        {"help", no_argument, NULL, 'h'},
        {NULL, 0, NULL, 0},
    };
    struct options options = {.effort = {1, 1000}, .scenario = "*", .mutant = "*"};
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;)
        apply(&options, option);
    for (size_t row = 0; row < PROTOCOL_COUNT; row++)
        options.algorithms[row] = optind == argc;
    for (int i = optind; i < argc; i++) {
        size_t row = protocol_named(argv[i]);
        if (row == PROTOCOL_COUNT)
            refuse("unknown algorithm", argv[i]);
        options.algorithms[row] = true;
    }
    const struct scenario *scenario = options.mode == TABLE ? stray_scenarios : scenarios;
    while (scenario->name && !wants_scenario(&options, scenario))
        scenario++;
    if (!scenario->name)
        refuse("no such scenario", options.scenario);
    return options;
}
