#include "fail.h"
#include "format.h"

#include <inttypes.h>
#include <stdlib.h>

static void write_escaped(FILE *out, const char *before, const char *string)
{
    char *safe = escaped(string);
    fprintf(out, "%s%s", before, safe);
    free(safe);
}

static void write_frame(FILE *out, const struct frame *frame)
{
    if (frame->function != NULL)
        write_escaped(out, " ", frame->function);
    if (frame->file != NULL) {
        write_escaped(out, " at ", frame->file);
        if (frame->line != 0)
            fprintf(out, ":%u", frame->line);
    } else if (frame->module != NULL) {
        write_escaped(out, frame->function != NULL ? " in " : " ", frame->module);
        fprintf(out, "+%#" PRIx64, frame->place->offset);
    } else {
        fprintf(out, " %#" PRIx64, frame->place->address);
    }
    fputc('\n', out);
}

static void write_report(FILE *out, const struct report *report)
{
    char buffer[2 * INCIDENT_PATHS_SIZE];
    struct text text = text_in(buffer, sizeof buffer);
    incident_write_head(&text, report->incident, report->lock_symbol);
    fputs(buffer, out);
    for (size_t i = 0; i < report->frame_count; i++) {
        fprintf(out, "    #%zu", i);
        write_frame(out, &report->frames[i]);
    }
    text = text_in(buffer, sizeof buffer);
    incident_write_advice(&text, report->incident, "--allow-handoff");
    fputs(buffer, out);
}

static void write_summary(FILE *out, const struct summary *summary)
{
    char buffer[128];
    struct text text = text_in(buffer, sizeof buffer);
    incident_write_totals(&text, summary->unlocks, summary->site_count);
    fputs(buffer, out);
    if (summary->suppressed != 0)
        fprintf(out, ", and %" PRIu64 " suppressed", summary->suppressed);
    fputc('\n', out);
    for (size_t i = 0; i < summary->site_count; i++) {
        fprintf(out, "  %8" PRIu64, summary->sites[i].count);
        write_escaped(out, "  ", summary->sites[i].call);
        fputs(" from", out);
        write_frame(out, summary->sites[i].frame);
    }
}

static void write_warning(FILE *out, const char *message)
{
    write_escaped(out, "lg-run: ", message);
    fputc('\n', out);
}

const struct format text_format = {write_report, write_summary, write_warning};
