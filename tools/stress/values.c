#include "values.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "errors.h"

static const char *skip_spaces(const char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    return text;
}

bool same_name(const char *text, const char *name)
{
    for (text = skip_spaces(text); *name; text++, name++)
        if ((*text == '_' ? '-' : tolower((unsigned char)*text)) != *name)
            return false;
    return *skip_spaces(text) == '\0';
}

size_t parse_name(const char *what, const char *text, const char *(*name_at)(size_t index))
{
    for (size_t i = 0; name_at(i); i++)
        if (same_name(text, name_at(i)))
            return i;

    fprintf(stderr, "lg-stress: unknown %s %s; the valid ones are:", what, quoted(text));
    size_t column = SIZE_MAX / 2;
    for (size_t i = 0; name_at(i); i++) {
        if (column + strlen(name_at(i)) >= 78) {
            fputs("\n ", stderr);
            column = 1;
        }
        fprintf(stderr, " %s", name_at(i));
        column += 1 + strlen(name_at(i));
    }
    fputc('\n', stderr);
    end_usage_error();
}

uint64_t parse_whole(const char *option, const char *text, uint64_t least, uint64_t most)
{
    char *end;

    errno = 0;
    uint64_t value = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || errno || value < least || value > most)
        usage_error("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not %s", option,
                    least, most, quoted(text));
    return value;
}

double parse_decimal(const char *option, const char *text, double least, double most)
{
    char *end;
    double value = strtod(text, &end);

    if (end == text || *end || !(value >= least && value <= most))
        usage_error("%s takes a number from %.10g to %.10g, not %s", option, least, most,
                    quoted(text));
    return value;
}
