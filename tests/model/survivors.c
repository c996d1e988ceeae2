#include "survivors.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_PATTERNS 256

static struct pattern {
    char text[256];
    bool used;
} patterns[MAX_PATTERNS];
static unsigned pattern_count;

static _Noreturn void give_up(const char *path, const char *complaint)
{
    fprintf(stderr, "checker: %s: %s\n", path, complaint);
    exit(2);
}

void survivors_read(const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        give_up(path, strerror(errno));
    bool needs_reason = false;
    for (char *line; fgets(line = patterns[pattern_count].text, sizeof patterns->text, file);) {
        line[strcspn(line, "\n")] = '\0';
        if (!*line && needs_reason)
            break;
        needs_reason = *line == '#' ? needs_reason : *line && *line != ' ';
        if (*line != '#' && needs_reason && ++pattern_count == MAX_PATTERNS)
            give_up(path, "too many patterns");
    }
    fclose(file);
    if (needs_reason)
        give_up(patterns[pattern_count - 1].text, "no reason follows this pattern");
}

static struct pattern *pattern_for(const char *mutant)
{
    for (unsigned i = 0; i < pattern_count; i++)
        if (fnmatch(patterns[i].text, mutant, 0) == 0)
            return &patterns[i];
    return NULL;
}

bool survivors_explain(const char *mutant)
{
    return pattern_for(mutant) != NULL;
}

void survivors_note(const char *mutant)
{
    struct pattern *pattern = pattern_for(mutant);
    if (pattern)
        pattern->used = true;
}

void survivors_print_unused(void)
{
    for (unsigned i = 0; i < pattern_count; i++)
        if (!patterns[i].used)
            printf("no survivor for: %s\n", patterns[i].text);
}
