/*
 * lg-run starts a reporter on the side and then becomes the program. So the program has lg-run's
 * process id, parent, terminal and signals, and nothing has to imitate them.
 */
#include "fail.h"
#include "format.h"
#include "inject.h"
#include "program.h"
#include "reporter.h"
#include "supervise.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void export_setting(const char *name, const char *value)
{
    if ((value != NULL ? setenv(name, value, true) : unsetenv(name)) != 0)
        fail(EXIT_TROUBLE, "cannot set %s: %s", name, strerror(errno));
}

static int open_log(const char *path)
{
    if (path == NULL)
        return -1;
    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY, 0666);
    if ((fd = descriptor_above_stdio(fd)) < 0)
        fail(EXIT_USAGE, "cannot open the log file %s: %s", path, strerror(errno));
    return fd;
}

static void export_settings(const struct options *options)
{
    if (options->algorithm != NULL)
        export_setting("LOCKGUARD_ALGORITHM", options->algorithm);
    if (options->on_misuse != NULL)
        export_setting("LOCKGUARD_ON_MISUSE", options->on_misuse);
    if (options->allow_handoff)
        export_setting(HANDOFF_VARIABLE, "1");
    /* These two serve a descendant that cannot reach the reporter. */
    char *log_path = options->log_file != NULL ? realpath(options->log_file, NULL) : NULL;
    export_setting(LOG_FILE_VARIABLE, log_path);
    export_setting(JSON_VARIABLE, options->json ? "1" : NULL);
    free(log_path);
}

static void warn_if_unwatchable(const char *path, const struct options *options)
{
    const char *obstacle = program_obstacle(path);
    if (obstacle == NULL)
        return;
    char *message = formatted("cannot watch %s: it %s; running it unchecked", path, obstacle);
    bool stderr_is_json = options->json && options->log_file == NULL;
    (stderr_is_json ? json_format : text_format).warning(stderr, message);
    free(message);
}

int main(int argc, char **argv)
{
    struct options options = options_parse(argc, argv);
    char *path = program_find(options.command[0]);
    int log_fd = open_log(options.log_file);
    inject_library(options.algorithm != NULL);
    export_settings(&options);
    warn_if_unwatchable(path, &options);

    struct session *session = reporter_start(&options, log_fd);
    if (options.error_exitcode != 0 || supervise_inherits_orphans())
        supervise(session, options.error_exitcode);
    program_execute(path, options.command);
}
