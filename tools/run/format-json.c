#include "format.h"
#include "json.h"

#include <inttypes.h>

static void write_member(FILE *out, const char *before, const char *string)
{
    fputs(before, out);
    json_string(out, string);
}

static void write_location(FILE *out, const char *module, const struct place *place)
{
    fprintf(out, ",\"address\":\"%#" PRIx64 "\"", place->address);
    write_member(out, ",\"module\":", module);
    if (module != NULL)
        fprintf(out, ",\"offset\":\"0x%" PRIx64 "\"", place->offset);
    else
        fputs(",\"offset\":null", out);
}

static void write_frame(FILE *out, const struct frame *frame)
{
    write_member(out, "{\"function\":", frame->function);
    write_member(out, ",\"file\":", frame->file);
    if (frame->line != 0)
        fprintf(out, ",\"line\":%u", frame->line);
    else
        fputs(",\"line\":null", out);
    write_location(out, frame->module, frame->place);
    fprintf(out, ",\"inlined\":%s}", frame->inlined ? "true" : "false");
}

static void write_party(FILE *out, const char *key, const struct party *party)
{
    fprintf(out, ",\"%s\":", key);
    if (party->tid == 0) {
        fputs("null", out);
        return;
    }
    fprintf(out, "{\"id\":%" PRId32, party->tid);
    write_member(out, ",\"name\":", party->name[0] != '\0' ? party->name : NULL);
    fprintf(out, ",\"exited\":%s}", party->exited ? "true" : "false");
}

static const char *held_mode(const struct incident *incident)
{
    if (incident->state == STATE_READ_HELD)
        return "read";
    return incident->state == STATE_WRITE_HELD ? "write" : NULL;
}

static void write_report(FILE *out, const struct report *report)
{
    const struct incident *incident = report->incident;
    write_member(out, "{\"type\":\"misuse\",\"kind\":",
                 incident->state == STATE_FREE ? "free-lock" : "other-holder");
    write_member(out, ",\"action\":", incident->action == ACTION_ALLOWED ? "allowed" : "refused");
    write_member(out, ",\"call\":", incident->call);
    write_member(out, ",\"lock\":{\"type\":", incident_lock_type(incident));
    write_member(out, ",\"symbol\":", report->lock_symbol);
    write_member(out, ",\"mode\":", held_mode(incident));
    write_location(out, incident->lock.path ? incident_module(incident, &incident->lock) : NULL,
                   &incident->lock);
    fprintf(out, "},\"pid\":%" PRId32, incident->pid);
    write_party(out, "thread", &incident->caller);
    write_party(out, "holder", &incident->holder);
    write_member(
        out, ",\"hint\":", incident->action == ACTION_REFUSED_HANDOFF ? "--allow-handoff" : NULL);
    fputs(",\"stack\":[", out);
    for (size_t i = 0; i < report->frame_count; i++) {
        fputs(i > 0 ? "," : "", out);
        write_frame(out, &report->frames[i]);
    }
    fputs("]}\n", out);
}

static void write_summary(FILE *out, const struct summary *summary)
{
    fprintf(out, "{\"type\":\"summary\",\"count\":%" PRIu64 ",\"suppressed\":%" PRIu64,
            summary->unlocks, summary->suppressed);
    fputs(",\"sites\":[", out);
    for (size_t i = 0; i < summary->site_count; i++) {
        fprintf(out, "%s{\"count\":%" PRIu64, i > 0 ? "," : "", summary->sites[i].count);
        write_member(out, ",\"call\":", summary->sites[i].call);
        fputs(",\"frame\":", out);
        write_frame(out, summary->sites[i].frame);
        fputc('}', out);
    }
    fputs("]}\n", out);
}

static void write_warning(FILE *out, const char *message)
{
    write_member(out, "{\"type\":\"warning\",\"message\":", message);
    fputs("}\n", out);
}

const struct format json_format = {write_report, write_summary, write_warning};
