#include "suppressions.h"

#include "fail.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPACES " \t\v\f"
#define EXAMPLE "a rule looks like 'silence function NAME' or 'allow library NAME'"

static struct suppression {
    enum rule rule;
    bool by_library;
    char *pattern;
} * suppressions;
static size_t suppression_count;

struct position {
    const char *path;
    size_t line;
};

static _Noreturn void reject(struct position at, const char *problem, const char *word)
{
    fail(EXIT_USAGE, "%s:%zu: %s%s%s%s; " EXAMPLE, at.path, at.line, problem, word ? " '" : "",
         word ? word : "", word ? "'" : "");
}

/* Editors and web pages put these in unseen: byte-order marks, no-break and zero-width spaces. */
static void blank_invisible(char *line)
{
    static const char *const invisible[] = {"\xef\xbb\xbf", "\xc2\xa0", "\xe2\x80\x8b"};
    for (size_t i = 0; i < sizeof invisible / sizeof *invisible; i++)
        for (char *at = line; (at = strstr(at, invisible[i])) != NULL;)
            memset(at, ' ', strlen(invisible[i]));
}

/* A '#' inside a word is text, as in the C++ name "{lambda()#1}". */
static void cut_comment_and_spaces(char *line)
{
    char *end = line;
    while (*end != '\0' && !(*end == '#' && (end == line || strchr(SPACES, end[-1]))))
        end++;
    while (end > line && strchr(SPACES, end[-1]))
        end--;
    *end = '\0';
}

static char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, SPACES), *end = word + strcspn(word, SPACES);
    *rest = end + strspn(end, SPACES);
    *end = '\0';
    return word;
}

static void parse_line(char *line, struct position at)
{
    blank_invisible(line);
    cut_comment_and_spaces(line);
    const char *action = next_word(&line), *target = next_word(&line);
    if (*action == '\0')
        return;
    struct suppression parsed = {.rule = strcasecmp(action, "allow") ? RULE_SILENCE : RULE_ALLOW,
                                 .by_library = strcasecmp(target, "library") == 0};
    if (parsed.rule == RULE_SILENCE && strcasecmp(action, "silence") != 0)
        reject(at, "unknown action", action);
    if (*target == '\0')
        reject(at, "nothing follows", action);
    if (!parsed.by_library && strcasecmp(target, "function") != 0)
        reject(at, "expected 'function' or 'library', not", target);
    if (*line == '\0')
        reject(at, "no pattern follows", target);
    if (*line == '"' || *line == '\'')
        reject(at, "a pattern takes no quotes, even if it has spaces", NULL);
#ifndef HAVE_LIBDW
    if (!parsed.by_library)
        reject(at, "this lg-run was built without libdw and knows no function names", NULL);
#endif
    parsed.pattern = checked(strdup(line));
    suppressions = checked(reallocarray(suppressions, suppression_count + 1, sizeof parsed));
    suppressions[suppression_count++] = parsed;
}

void suppressions_load(const char *path)
{
    FILE *file = fopen(path, "re");
    char *content = NULL;
    ssize_t length = file != NULL ? getdelim(&content, &(size_t){0}, '\0', file) : -1;
    if (file == NULL || ferror(file))
        fail(EXIT_USAGE, "cannot read the suppressions in %s: %s", path, strerror(errno));
    fclose(file);

    /* Reading stops after a zero byte, which makes its line the bad one. */
    bool has_zero = length > 0 && content[length - 1] == '\0';
    struct position at = {.path = path};
    for (char *line = length > 0 ? content : NULL; line != NULL;) {
        char *end = line + strcspn(line, "\r\n");
        char *following = *end == '\0' ? NULL : end + 1 + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        at.line++;
        if (following == NULL && has_zero)
            fail(EXIT_USAGE, "%s:%zu: zero byte; if this is UTF-16, save it as UTF-8", path,
                 at.line);
        parse_line(line, at);
        line = following;
    }
    free(content);
}

bool suppressions_can_allow(void)
{
    for (size_t i = 0; i < suppression_count; i++)
        if (suppressions[i].rule == RULE_ALLOW)
            return true;
    return false;
}

/* A name copied from a report matches itself, even with brackets as in "operator[]". */
static bool matches(const char *pattern, const char *name)
{
    return name != NULL && (strcmp(pattern, name) == 0 || fnmatch(pattern, name, 0) == 0);
}

static bool matches_path(const char *pattern, const char *path)
{
    return path != NULL && (matches(pattern, path) || matches(pattern, basename(path)));
}

/* A C++ name also matches without its parameters. */
static bool matches_function(const char *pattern, char *function)
{
    bool found = matches(pattern, function);
    for (char *at = function; !found && at != NULL && (at = strchr(at, '(')) != NULL; at++) {
        *at = '\0';
        found = matches(pattern, function);
        *at = '(';
    }
    return found;
}

static bool matches_frame(const struct suppression *suppression, const struct frame *frame)
{
    const char *pattern = suppression->pattern;
    if (suppression->by_library)
        return matches_path(pattern, frame->module) || matches_path(pattern, frame->mapped);
    return matches_function(pattern, frame->function) || matches(pattern, frame->symbol);
}

enum rule suppressions_match(const struct report *report)
{
    enum rule strongest = RULE_NONE;
    for (size_t i = 0; i < suppression_count; i++)
        for (size_t j = 0; j < report->frame_count && suppressions[i].rule > strongest; j++)
            if (matches_frame(&suppressions[i], &report->frames[j]))
                strongest = suppressions[i].rule;
    return strongest;
}
