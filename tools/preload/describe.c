/*
 * The unwinder is a private copy of libgcc's. No frames are registered with it, so it finds its
 * tables by _dl_find_object() alone and takes no lock, not even the loader's.
 */
#include "describe.h"

#include "kernel.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <unwind.h>

struct walk {
    struct stack *stack;
    bool in_program;
};

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *argument)
{
    struct walk *walk = argument;
    struct stack *stack = walk->stack;
    int interrupted = 0;
    const char *address = (const char *)_Unwind_GetIPInfo(context, &interrupted);
    if (address == NULL)
        return _URC_END_OF_STACK;
    if (walk->in_program)
        stack->frames[stack->count++] = address + (interrupted != 0);
    else
        walk->in_program = address == stack->frames[0];
    return stack->count < INCIDENT_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

void describe_stack(struct stack *stack, const void *call_site)
{
    stack->frames[0] = call_site;
    stack->count = 1;
    _Unwind_Backtrace(visit_frame, &(struct walk){.stack = stack});
}

static void add_program_path(struct text *paths)
{
    /* Without an interpreter's base, the loader was itself run as the program. */
    ssize_t length = getauxval(AT_BASE) == 0
                         ? -1
                         : readlink("/proc/thread-self/exe", paths->buffer, paths->size - 1);
    if (length > 0) {
        paths->length = (size_t)length;
        paths->buffer[length] = '\0';
    } else {
        lgi_text_add(paths, program_invocation_name);
    }
}

/* Returns where the path starts in incident->paths, of which `*used` bytes are taken. */
static size_t store_path(struct incident *incident, size_t *used, const struct link_map *module)
{
    if (*used + PATH_MAX > sizeof incident->paths)
        return 0;
    struct text path = text_in(incident->paths + *used, PATH_MAX);
    if (module->l_name[0] != '\0')
        lgi_text_add(&path, module->l_name);
    else
        add_program_path(&path);

    size_t start = 1;
    while (strcmp(incident->paths + start, path.buffer) != 0)
        start += strlen(incident->paths + start) + 1;
    if (start == *used)
        *used += path.length + 1;
    return start;
}

static struct place locate(struct incident *incident, size_t *used, uintptr_t address)
{
    struct place place = {.address = address};
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) == 0) {
        place.module_start = (uintptr_t)found.dlfo_map_start;
        place.offset = address - found.dlfo_link_map->l_addr;
        place.path = store_path(incident, used, found.dlfo_link_map);
    }
    return place;
}

static struct party describe_holder(pid_t tid)
{
    struct party holder = {.tid = tid};
    if (tid <= 0)
        return holder;
    lgi_file_thread_name(tid, holder.name);
    holder.exited = !kernel_thread_exists(tid);
    return holder;
}

void describe_incident(struct incident *incident, const struct misuse *misuse,
                       const struct stack *stack, enum action action)
{
    incident->holder = describe_holder(misuse->holder);
    incident->type = misuse->type;
    incident->state = misuse->state;
    incident->action = action;
    incident->pid = getpid();
    incident->caller = (struct party){.tid = gettid()};
    prctl(PR_GET_NAME, incident->caller.name);
    struct text call = text_in(incident->call, sizeof incident->call);
    lgi_text_add(&call, misuse->call.name);

    size_t used = 1;
    incident->paths[0] = '\0';
    incident->lock = locate(incident, &used, (uintptr_t)misuse->lock);
    incident->frame_count = stack->count;
    for (uint32_t i = 0; i < stack->count; i++)
        incident->frames[i] = locate(incident, &used, (uintptr_t)stack->frames[i] - 1);
}
