/* Shorthand for the files that word findings. */
#ifndef LG_REPORT_WORDS_H
#define LG_REPORT_WORDS_H

#include "support/text.h"

/* Adds our own words, and then text that may come from the program. */
static inline void add(struct text *out, const char *words, const char *foreign)
{
    lgi_text_add(out, words);
    if (foreign)
        lgi_text_add_escaped(out, foreign);
}

static inline void add_number(struct text *out, const char *words, uint64_t number)
{
    lgi_text_add(out, words);
    lgi_text_add_decimal(out, number);
}

static inline void add_count(struct text *out, uint64_t count, const char *noun)
{
    lgi_text_add_decimal(out, count);
    add(out, noun, count == 1 ? "" : "s");
}

#endif
