#include "symbols.h"

#include "debuginfo.h"
#include "fail.h"
#include "lib/mappings.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct module_file {
    char name[PATH_MAX];     /* where the file is, or was */
    char readable[PATH_MAX]; /* where to read what is mapped */
};

static bool cut_suffix(char *string, const char *suffix)
{
    size_t length = strlen(string), cut = strlen(suffix);
    if (length < cut || strcmp(string + length - cut, suffix) != 0)
        return false;
    string[length - cut] = '\0';
    return true;
}

/*
 * The loader's name for a module may be relative to a directory that the program has left, or name
 * a file that has been replaced. The kernel knows better, and the process waits for our answer.
 */
static void find_module_file(const struct incident *incident, const struct place *place,
                             struct module_file *file)
{
    struct text name = text_in(file->name, sizeof file->name);
    struct text readable = text_in(file->readable, sizeof file->readable);
    struct mapping mapping;
    /* The header is mapped from the file even when the address, in .bss, is not. */
    bool found = lgi_mapping_find(incident->caller.tid, place->module_start, &mapping, &name) &&
                 file->name[0] == '/';
    if (!found) {
        name = text_in(file->name, sizeof file->name);
        lgi_text_add(&name, incident_module(incident, place));
    }
    if (!cut_suffix(file->name, " (deleted)")) {
        lgi_text_add(&readable, file->name);
    } else if (found) {
        pid_t pid = incident->pid;
        bool is_program = strstr(incident_module(incident, place), " (deleted)") != NULL;
        char *link = is_program ? formatted("/proc/%d/exe", pid)
                                : formatted("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, pid,
                                            mapping.start, mapping.end);
        lgi_text_add(&readable, link);
        free(link);
    }
}

static void add_frames(struct report *report, const struct place *place, struct module_file *file)
{
    struct frame *frames = &report->frames[report->frame_count];
    size_t count = 1;
    if (place->path != 0)
        count = debuginfo_frames(file->readable, place->offset, frames,
                                 MAX_FRAMES - report->frame_count);
    for (size_t i = 0; i < count; i++) {
        frames[i].place = place;
        if (place->path != 0) {
            frames[i].module = checked(strdup(incident_module(report->incident, place)));
            frames[i].mapped = checked(strdup(file->name));
        }
    }
    report->frame_count += count;
}

static bool has_reached_main(const struct report *report)
{
    const char *last = report->frames[report->frame_count - 1].function;
    return last != NULL && strcmp(last, "main") == 0;
}

void symbols_resolve(struct report *report, const struct incident *incident)
{
    memset(report, 0, sizeof *report);
    report->incident = incident;
    struct module_file file;
    uint64_t file_path = incident->lock.path;
    if (file_path != 0) {
        find_module_file(incident, &incident->lock, &file);
        report->lock_symbol = debuginfo_variable(file.readable, incident->lock.offset);
    }
    for (uint32_t i = 0; i < incident->frame_count && report->frame_count < MAX_FRAMES; i++) {
        const struct place *place = &incident->frames[i];
        if (place->path != 0 && place->path != file_path) {
            find_module_file(incident, place, &file);
            file_path = place->path;
        }
        add_frames(report, place, &file);
        if (has_reached_main(report))
            break;
    }
}

void symbols_free(struct report *report)
{
    free(report->lock_symbol);
    for (size_t i = 0; i < report->frame_count; i++) {
        struct frame *frame = &report->frames[i];
        free(frame->module);
        free(frame->mapped);
        free(frame->symbol);
        free(frame->function);
        free(frame->file);
    }
}

static bool is_library_wrapper(const struct frame *frame)
{
    /* Namespace std in its mangled forms, and the C-like helpers of libstdc++ and libc++. */
    static const char *const prefixes[] = {"_ZNSt", "_ZNKSt", "_ZSt", "__libcpp_"};
    const char *symbol = frame->symbol != NULL ? frame->symbol : "";
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(symbol, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return strstr(symbol, "__gthread_") != NULL ||
           (frame->file != NULL && strstr(frame->file, "/include/c++/") != NULL);
}

const struct frame *symbols_call_site(const struct report *report)
{
    for (size_t i = 0; i < report->frame_count; i++)
        if (!is_library_wrapper(&report->frames[i]))
            return &report->frames[i];
    return &report->frames[0];
}
