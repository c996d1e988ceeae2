#include "process.h"

#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static FILE *captured;
static int real_stderr;

void capture_begin(void)
{
    captured = tmpfile();
    real_stderr = dup(STDERR_FILENO);
    REQUIRE(captured && dup2(fileno(captured), STDERR_FILENO) >= 0);
}

const char *capture_end(void)
{
    static char text[16384];
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    rewind(captured);
    text[fread(text, 1, sizeof text - 1, captured)] = '\0';
    fclose(captured);
    /* An emulator comments on a child that dies of a signal. */
    char *comment = strstr(text, "qemu: ");
    if (comment)
        *comment = '\0';
    return text;
}

unsigned count_lines(const char *text)
{
    unsigned lines = 0;
    for (; *text; text++)
        lines += *text == '\n';
    return lines;
}

void contains_at(const char *file, int line, const char *text, const char *format, ...)
{
    char part[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(part, sizeof part, format, arguments);
    va_end(arguments);
    if (!strstr(text, part))
        fail_at(file, line, "\"%s\" is not in: %s", part, text);
}

int in_child(void (*body)(void))
{
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        body();
        _exit(EXIT_SUCCESS);
    }
    int status;
    COMPARE(waitpid(child, &status, 0), ==, child);
    return status;
}

bool aborted(int status)
{
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT;
}

static const char *const *command;

static void execute(void)
{
    dup2(STDERR_FILENO, STDOUT_FILENO);
    execvp(command[0], (char *const *)command);
    _exit(127);
}

const char *output_of(const char *const arguments[])
{
    command = arguments;
    capture_begin();
    int status = in_child(execute);
    const char *output = capture_end();
    if (WIFEXITED(status) && WEXITSTATUS(status) == 127)
        skip("a program that it needs is missing");
    if (status != 0)
        FAIL("%s ended with status %#x: %s", arguments[0], (unsigned)status, output);
    return output;
}

const char *own_program(void)
{
    static char path[PATH_MAX];
    REQUIRE(readlink("/proc/self/exe", path, sizeof path - 1) > 0);
    return path;
}

static size_t statm_bytes(int field)
{
    char line[128], *rest = line;
    FILE *statm = fopen("/proc/self/statm", "r");
    REQUIRE(statm && fgets(line, sizeof line, statm));
    fclose(statm);
    size_t pages = 0;
    for (int i = 0; i <= field; i++)
        pages = strtoul(rest, &rest, 10);
    return pages * (size_t)sysconf(_SC_PAGESIZE);
}

size_t mapped_bytes(void)
{
    return statm_bytes(0);
}

size_t resident_bytes(void)
{
    return statm_bytes(1);
}
