/* Turns the registered cases into Check's suites, runs them, and ends with a line of counts. */
#include "actor.h"
#include "reports.h"

#include <check.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MOST_RUNS 16384

struct run {
    TTest test;
    const struct test_case *source;
    const lg_algorithm_t *algorithm;
    bool on_two_nodes;
    char name[48];
};

static struct test_case *cases, **end_of_cases = &cases;
static struct run runs[MOST_RUNS];
static int run_count;
static bool forking;
static int *skipped; /* shared with the children */

void test_register(struct test_case *test)
{
    *end_of_cases = test;
    end_of_cases = &test->next;
}

void skip(const char *reason)
{
    dprintf(STDOUT_FILENO, "skipped %s: %s\n", tcase_name(), reason);
    ++*skipped;
    _exit(EXIT_SUCCESS);
}

static bool has_word(const char *words, const char *word)
{
    for (size_t length; *(words += strspn(words, " ,")); words += length) {
        length = strcspn(words, " ,");
        if (length == strlen(word) && strncmp(words, word, length) == 0)
            return true;
    }
    return false;
}

static bool selects(const char *words, const lg_algorithm_t *algorithm)
{
    unsigned traits = algorithm->traits, most = algorithm->max_threads;
    return has_word(words, "all") || has_word(words, algorithm->name) ||
           has_word(words, traits & LG_TRAIT_SHARED ? "shared" : "exclusive") ||
           (traits & LG_TRAIT_FIFO && has_word(words, "fifo")) ||
           (traits & LG_TRAIT_NUMA && has_word(words, "numa")) ||
           (most != 0 && has_word(words, "bounded")) || (most != 2 && has_word(words, "roomy"));
}

static double deadline_seconds(const struct test_case *source)
{
    return has_word(source->tags, "heavy") ? 180 : 60;
}

/* Without a fork, Check keeps no deadline. */
static void set_alarm(const struct test_case *source)
{
    const char *factor = getenv("CK_TIMEOUT_MULTIPLIER");
    alarm(1 + (unsigned)(deadline_seconds(source) * (factor ? strtod(factor, NULL) : 1)));
}

static void perform(int index)
{
    const struct run *run = &runs[index];
    tested = run->algorithm;
    if (run->on_two_nodes)
        setenv("LOCKGUARD_TOPOLOGY", "2x2", 1);
    if (!forking)
        set_alarm(run->source);
    random_start(0);
    reports_begin();
    run->source->run();
    actors_end();
}

static void add_run(TCase *tcase, const struct test_case *source, const lg_algorithm_t *algorithm,
                    bool on_two_nodes)
{
    if (run_count == MOST_RUNS)
        abort();
    struct run *run = &runs[run_count];
    *run = (struct run){.source = source, .algorithm = algorithm, .on_two_nodes = on_two_nodes};
    snprintf(run->name, sizeof run->name, "%s%s", algorithm->name, on_two_nodes ? "@2x2" : "");
    run->test = (TTest){run->name, perform, source->file, source->line};
    tcase_add_loop_test(tcase, &run->test, run_count, run_count + 1);
    run_count++;
}

static TCase *tcase_for(const struct test_case *source)
{
    TCase *tcase = tcase_create(source->name);
    tcase_set_tags(tcase, source->tags);
    tcase_set_timeout(tcase, deadline_seconds(source));
    if (has_word(source->algorithms, "once"))
        add_run(tcase, source, lg_algorithm_at(0), false);

    bool also_on_two_nodes =
        forking && !getenv("LOCKGUARD_TOPOLOGY") && !has_word(source->tags, "machine");
    const char *wanted = getenv("TEST_ALGORITHMS");
    const lg_algorithm_t *algorithm;
    for (size_t i = 0; (algorithm = lg_algorithm_at(i)); i++) {
        if (!selects(source->algorithms, algorithm) || (wanted && !selects(wanted, algorithm)))
            continue;
        add_run(tcase, source, algorithm, false);
        if (algorithm->traits & LG_TRAIT_NUMA && also_on_two_nodes)
            add_run(tcase, source, algorithm, true);
    }
    return tcase;
}

static Suite *suite_for(const char *file)
{
    static char names[64][32];
    static size_t count;
    const char *slash = strrchr(file, '/'), *base = slash ? slash + 1 : file;
    char *name = names[count++ % 64];
    snprintf(name, sizeof *names, "%.*s", (int)strcspn(base, "."), base);
    return suite_create(name);
}

static void add_suites(SRunner *runner)
{
    Suite *suite = NULL;
    const char *file = "";
    for (const struct test_case *source = cases; source; source = source->next) {
        if (!forking && has_word(source->tags, "fork"))
            continue;
        if (strcmp(file, source->file) != 0)
            srunner_add_suite(runner, suite = suite_for(file = source->file));
        suite_add_tcase(suite, tcase_for(source));
    }
}

int main(void)
{
    /* The library reads these at its first use, which is in a case, so a case can set them. */
    unsetenv("LOCKGUARD_CHECK");
    unsetenv("LOCKGUARD_ALGORITHM");
    unsetenv("LOCKGUARD_ON_MISUSE");
    skipped =
        mmap(NULL, sizeof *skipped, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (skipped == MAP_FAILED)
        return EXIT_FAILURE;

    SRunner *runner = srunner_create(NULL);
    forking = srunner_fork_status(runner) == CK_FORK;
    add_suites(runner);
    srunner_run_all(runner, CK_ENV);
    int ran = srunner_ntests_run(runner), failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    printf("%d passed, %d failed, %d skipped\n", ran - failed - *skipped, failed, *skipped);
    return ran > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
