/* Random sequences of the public calls, against a reference model. */
#include "shorten.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "Usage: sequences [OPTION]...\n"
    "  --seed N           the first seed (1)\n"
    "  --count N          how many sequences, each with the next seed (360)\n"
    "  --length N         the steps of each (150)\n"
    "  --algorithm NAME   the algorithm of most locks (each in turn)\n"
    "  --without STEP     leave out the steps whose names start so, such as fork or lg_cond\n"
    "  --patience MS      a step that takes longer hangs (20000)\n"
    "  --keep-going       do not stop at the first failure\n"
    "  --print            print sequences that pass, too\n"
    "  --replay FILE      play a printed sequence; - is standard input\n";

static struct {
    struct recipe recipe;
    uint64_t count;
    unsigned patience;
    bool keep_going, print;
    const char *replay;
} options = {.recipe = {.seed = 1, .length = 150}, .count = 360, .patience = 20000};

static _Noreturn void reject(const char *problem, const char *word)
{
    fprintf(stderr, "sequences: %s: %s\n", problem, word);
    exit(2);
}

static uint64_t number_up_to(uint64_t most)
{
    char *end;
    errno = 0;
    uint64_t number = strtoull(optarg, &end, 10);
    if (*optarg < '0' || *optarg > '9' || *end || errno || number > most)
        reject("not a number, or too large", optarg);
    return number;
}

static uint64_t calls_starting_with(const char *prefix)
{
    uint64_t rows = 0;
    for (size_t row = 0; row < call_count; row++)
        if (strncmp(calls[row].name, prefix, strlen(prefix)) == 0)
            rows |= UINT64_C(1) << row;
    if (!rows)
        reject("no such step", prefix);
    return rows;
}

static void parse_options(int argc, char **argv)
{
    static const struct option known[] = {{"seed", required_argument, NULL, 's'},
                                          {"count", required_argument, NULL, 'c'},
                                          {"length", required_argument, NULL, 'l'},
                                          {"algorithm", required_argument, NULL, 'a'},
                                          {"without", required_argument, NULL, 'w'},
                                          {"patience", required_argument, NULL, 't'},
                                          {"keep-going", no_argument, NULL, 'k'},
                                          {"print", no_argument, NULL, 'p'},
                                          {"replay", required_argument, NULL, 'r'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        switch (option) {
        case 's':
            options.recipe.seed = number_up_to(INT64_MAX);
            break;
        case 'c':
            options.count = number_up_to(INT64_MAX);
            break;
        case 'l':
            options.recipe.length = (size_t)number_up_to(LONGEST_SEQUENCE);
            break;
        case 'a':
            options.recipe.algorithm = algorithm_named(optarg);
            if (!options.recipe.algorithm)
                reject("no such algorithm", optarg);
            break;
        case 'w':
            options.recipe.left_out |= calls_starting_with(optarg);
            break;
        case 't':
            options.patience = (unsigned)number_up_to(INT32_MAX);
            break;
        case 'k':
            options.keep_going = true;
            break;
        case 'p':
            options.print = true;
            break;
        case 'r':
            options.replay = optarg;
            break;
        default:
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    }
    if (optind < argc)
        reject("not an option", argv[optind]);
}

static int replay(const char *path)
{
    static struct sequence sequence;
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "r");
    if (!file)
        reject(strerror(errno), path);
    for (char line[512]; fgets(line, sizeof line, file);) {
        if (sequence.length == LONGEST_SEQUENCE)
            reject("too many steps", path);
        const char *unknown = step_parse(line, &sequence.steps[sequence.length]);
        if (unknown)
            reject("unknown word", unknown);
        sequence.length += sequence.steps[sequence.length].call != NULL;
    }
    fclose(file);
    const struct record *record = play_again(&sequence, options.patience);
    record_print(stdout, record);
    if (record->failure == NO_FAILURE)
        printf("# passed, with %zu of %zu steps\n", record->sequence.length, sequence.length);
    return record->failure != NO_FAILURE;
}

static struct {
    uint64_t steps, waits, refusals, forks, failures;
} tally;

static void count_steps(const struct record *record)
{
    for (size_t i = 0; i < record->sequence.length; i++) {
        enum action action = record->sequence.steps[i].call->action;
        tally.steps++;
        tally.waits += record->results[i] == WAITS;
        tally.refusals += (action == RELEASE || action == COND_WAIT) && record->results[i] == EPERM;
        tally.forks += action == FORK;
    }
}

static void report_failure(const struct record *record, uint64_t seed)
{
    static struct record failed;
    failed = *record;
    printf("# seed %" PRIu64 " fails after %zu steps: %s\n", seed, failed.sequence.length,
           failed.complaint);
    shorten(&failed);
    printf("# shortened, for --replay:\n");
    record_print(stdout, &failed);
    tally.failures++;
}

int main(int argc, char **argv)
{
    parse_options(argc, argv);
    if (options.replay)
        return replay(options.replay);
    struct recipe recipe = options.recipe;
    for (uint64_t left = options.count; left > 0; left--, recipe.seed++) {
        const struct record *record = play_random(&recipe, options.patience);
        count_steps(record);
        if (record->failure != NO_FAILURE)
            report_failure(record, recipe.seed);
        else if (options.print)
            record_print(stdout, record);
        if (tally.failures && !options.keep_going)
            return 1;
    }
    printf("# %" PRIu64 " sequences, %" PRIu64 " steps, %" PRIu64 " waits, %" PRIu64
           " refusals, %" PRIu64 " forks: %" PRIu64 " failed\n",
           options.count, tally.steps, tally.waits, tally.refusals, tally.forks, tally.failures);
    return tally.failures != 0;
}
