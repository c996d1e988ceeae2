#include "sites.h"

#include "fail.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static struct site {
    char *key, *call;
    struct frame frame;
    struct place place;
} * sites[SESSION_SITES];
static uint32_t site_end = SITE_FIRST;

/* Inlining and unrolling copy a call, so its place in the source is the better name for it. */
static char *key_of(const char *call, const struct frame *frame)
{
    if (frame->file != NULL && frame->line != 0)
        return formatted("%s %s %s:%u:%u", call, frame->symbol ? frame->symbol : "", frame->file,
                         frame->line, frame->column);
    if (frame->mapped != NULL)
        return formatted("%s %s+%" PRIx64, call, frame->mapped, frame->place->offset);
    return formatted("%s %" PRIx64, call, frame->place->address);
}

static char *copy(const char *string)
{
    return string != NULL ? checked(strdup(string)) : NULL;
}

uint32_t sites_enter(const struct report *report, bool *is_new)
{
    const struct frame *frame = symbols_call_site(report);
    char *key = key_of(report->incident->call, frame);
    uint32_t index = SITE_FIRST;
    while (index < site_end && strcmp(sites[index]->key, key) != 0)
        index++;
    *is_new = index == site_end;
    if (!*is_new || index == SESSION_SITES) {
        free(key);
        return *is_new ? SITE_OVERFLOW : index;
    }

    struct site *site = sites[site_end++] = checked(malloc(sizeof *site));
    *site = (struct site){.key = key, .call = copy(report->incident->call), .place = *frame->place};
    site->frame = (struct frame){.place = &site->place,
                                 .module = copy(frame->module),
                                 .function = copy(frame->function),
                                 .file = copy(frame->file),
                                 .line = frame->line,
                                 .inlined = frame->inlined};
    return index;
}

static uint64_t count_of(struct session *session, uint32_t index)
{
    return atomic_load_explicit(&session->counts[index], memory_order_relaxed);
}

void sites_summarize(FILE *out, const struct format *format, struct session *session)
{
    static uint64_t already_summarized;
    struct site_total *totals = checked(calloc(site_end, sizeof *totals));
    struct summary summary = {.sites = totals,
                              .unlocks = count_of(session, SITE_OVERFLOW),
                              .suppressed = count_of(session, SITE_SUPPRESSED)};
    for (uint32_t index = SITE_FIRST; index < site_end; index++) {
        struct site *site = sites[index];
        uint64_t count = count_of(session, index);
        totals[summary.site_count++] = (struct site_total){site->call, &site->frame, count};
        summary.unlocks += count;
    }
    if (summary.unlocks != already_summarized)
        format->summary(out, &summary);
    already_summarized = summary.unlocks;
    free(totals);
}
