#include "options.h"

#include "fail.h"
#include "lib/settings.h"
#include "suppressions.h"

#include <getopt.h>
#include <lockguard.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: lg-run [OPTIONS] [--] PROGRAM [ARG...]\n"
    "Run PROGRAM, and refuse and report each unlock by a thread that does not hold the lock.\n"
    "\n"
    "  --algorithm NAME      also replace the program's private mutexes by this algorithm\n"
    "  --allow-handoff       report an unlock of another thread's hold, but let it through\n"
    "  --error-exitcode N    exit with N if anything was reported\n"
    "  --json                write one JSON object a line\n"
    "  --log-file FILE       append reports to FILE instead of standard error\n"
    "  --on-misuse ACTION    log (the default), quiet or abort\n"
    "  --suppressions FILE   read rules such as 'silence function NAME' or\n"
    "                        'allow library NAME'; may be repeated\n"
    "  --list-algorithms     print the names that --algorithm takes\n"
    "  --help                print this text\n"
    "  --version             print the version\n"
    "\n"
    "The exit status is the program's. See lg-run(1).";

enum option_code {
    ALGORITHM = 256,
    ALLOW_HANDOFF,
    ERROR_EXITCODE,
    JSON,
    LOG_FILE,
    ON_MISUSE,
    SUPPRESSIONS,
    LIST_ALGORITHMS,
    SHOW_VERSION
};

static const struct option known_options[] = {
    {"algorithm", required_argument, NULL, ALGORITHM},
    {"allow-handoff", no_argument, NULL, ALLOW_HANDOFF},
    {"error-exitcode", required_argument, NULL, ERROR_EXITCODE},
    {"json", no_argument, NULL, JSON},
    {"log-file", required_argument, NULL, LOG_FILE},
    {"on-misuse", required_argument, NULL, ON_MISUSE},
    {"suppressions", required_argument, NULL, SUPPRESSIONS},
    {"list-algorithms", no_argument, NULL, LIST_ALGORITHMS},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, SHOW_VERSION},
    {0}};

static _Noreturn void print_and_exit(const char *text)
{
    if (puts(text) == EOF || fflush(stdout) != 0)
        fail(EXIT_TROUBLE, "cannot write to standard output");
    exit(EXIT_SUCCESS);
}

static const char *usable_algorithms(const char *separator)
{
    static char names[1024];
    struct text text = text_in(names, sizeof names);
    const lg_algorithm_t *algorithm;
    for (size_t i = 0; (algorithm = lg_algorithm_at(i)) != NULL; i++) {
        if (algorithm->max_threads == 0) {
            lgi_text_add(&text, text.length > 0 ? separator : "");
            lgi_text_add(&text, algorithm->name);
        }
    }
    return names;
}

static const char *parse_algorithm(const char *name)
{
    const lg_algorithm_t *algorithm = lg_algorithm_at(lgi_algorithm_named(name));
    if (algorithm == NULL)
        fail(EXIT_USAGE, "unknown algorithm '%s'; choose from %s", name, usable_algorithms(", "));
    if (algorithm->max_threads != 0)
        fail(EXIT_USAGE, "%s serves at most %u threads, and a mutex must serve any number",
             algorithm->name, algorithm->max_threads);
    return algorithm->name;
}

static const char *parse_on_misuse(const char *value)
{
    static const char *const actions[] = {"log", "quiet", "abort"};
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++)
        if (lgi_value_is(value, actions[i]))
            return actions[i];
    fail(EXIT_USAGE, "--on-misuse takes log, quiet or abort, not '%s'", value);
}

static int parse_exit_code(const char *value)
{
    char *end;
    long code = strtol(value, &end, 10);
    if (end == value || *end != '\0' || code < 0 || code > 255)
        fail(EXIT_USAGE, "--error-exitcode takes a number from 0 to 255, not '%s'", value);
    return (int)code;
}

static void apply(struct options *options, int code, const char *word)
{
    switch (code) {
    case ALGORITHM:
        options->algorithm = parse_algorithm(optarg);
        break;
    case ALLOW_HANDOFF:
        options->allow_handoff = true;
        break;
    case ERROR_EXITCODE:
        options->error_exitcode = parse_exit_code(optarg);
        break;
    case JSON:
        options->json = true;
        break;
    case LOG_FILE:
        options->log_file = optarg;
        break;
    case ON_MISUSE:
        options->on_misuse = parse_on_misuse(optarg);
        break;
    case SUPPRESSIONS:
        suppressions_load(optarg);
        break;
    case LIST_ALGORITHMS:
        print_and_exit(usable_algorithms("\n"));
    case 'h':
        print_and_exit(help);
    case SHOW_VERSION:
        print_and_exit("lg-run (" PACKAGE_NAME ") " PACKAGE_VERSION);
    case ':':
        fail(EXIT_USAGE, "%s needs a value; try 'lg-run --help'", word);
    default:
        fail(EXIT_USAGE, "unknown option '%s'; try 'lg-run --help'", word);
    }
}

struct options options_parse(int argc, char **argv)
{
    struct options options = {0};
    for (int code, at = 1; (code = getopt_long(argc, argv, "+:h", known_options, NULL)) != -1;
         at = optind)
        apply(&options, code, argv[at]);
    if (optind >= argc)
        fail(EXIT_USAGE, "no program to run; usage: lg-run [OPTIONS] [--] PROGRAM [ARG...]");
    options.command = argv + optind;
    const char *action = options.on_misuse ? options.on_misuse : getenv("LOCKGUARD_ON_MISUSE");
    options.quiet = action != NULL && lgi_value_is(action, "quiet");
    return options;
}
