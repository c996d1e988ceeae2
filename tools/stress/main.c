/* lg-stress: load the locks, release them wrongly, and check that they hold. See lg-stress(1). */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "errors.h"
#include "library.h"
#include "report.h"
#include "trial.h"

#define ERASE_LINE "\r\033[K"

static void show_progress(const struct plan *plan, const struct result *so_far)
{
    const struct options *options = plan->options;
    size_t index = 0;

    while (options->algorithms[index] != plan->algorithm)
        index++;
    fprintf(stderr,
            ERASE_LINE "[%zu/%zu] %s: %.1f of %g s, %" PRIu64 " misuses, %" PRIu64 " violations",
            index + 1, options->algorithm_count, plan->algorithm->name, so_far->seconds,
            options->duration, so_far->all_injected, so_far->all_violations);
}

static bool wants_progress(const struct options *options)
{
    const char *terminal = getenv("TERM");

    /* JSON stops in mid-line between trials, and a progress line would erase that. */
    if (options->json && isatty(STDOUT_FILENO))
        return false;
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

static void settle_environment(const struct options *options)
{
    const struct library *library = library_for(options->unguarded);
    lg_lock_t lock;

    /* Our misuses are deliberate and we count the reports, so "abort" and "quiet" cannot apply. */
    unsetenv("LOCKGUARD_ON_MISUSE");
    if (options->unguarded)
        unsetenv("LOCKGUARD_CHECK");
    /* Have the settings read now, so that a bad one is complained of once, not in every trial. */
    if (library->init(&lock, NULL, 0) == 0)
        library->destroy(&lock);
}

int main(int argc, char **argv)
{
    static struct options options;
    size_t failed = 0;

    options_parse(&options, argc, argv);
    settle_environment(&options);

    const struct report *report = options.json ? &json_report : &table_report;
    bool progress = wants_progress(&options);

    report->begin(&options);
    for (size_t i = 0; i < options.algorithm_count; i++) {
        struct plan plan = plan_for(&options, options.algorithms[i]);
        struct result result = trial_run(&plan, progress ? show_progress : NULL);

        if (progress)
            fputs(ERASE_LINE, stderr);
        report->trial(&plan, &result);
        failed += result.verdict != HELD;
    }
    report->end(&options, failed);
    free(options.algorithms);
    return finish_output(failed ? EXIT_FINDING : EXIT_SUCCESS);
}
