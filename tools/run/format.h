/* Reports and summaries, as text or as one JSON object a line. */
#ifndef RUN_FORMAT_H
#define RUN_FORMAT_H

#include "symbols.h"

#include <stdio.h>

struct site_total {
    const char *call;
    const struct frame *frame;
    uint64_t count;
};

struct summary {
    const struct site_total *sites;
    size_t site_count;
    uint64_t unlocks, suppressed;
};

struct format {
    void (*report)(FILE *out, const struct report *report);
    void (*summary)(FILE *out, const struct summary *summary);
    void (*warning)(FILE *out, const char *message);
};

extern const struct format text_format, json_format;

#endif
