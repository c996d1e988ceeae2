/*
 * The unwinder is a private copy of libgcc's. No frames are registered with it, so it finds its
 * tables by _dl_find_object() alone and takes no lock, not even the loader's.
 */
#include "describe.h"

#include "kernel.h"
#include "policy.h"
#include "report/party.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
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
    return stack->count < STACK_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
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

/* An incident that is being filled in, and how much of it is taken. */
struct draft {
    struct incident *incident;
    size_t frames, strings;
    struct event *opening; /* of a story's last chapter; NULL if that had no room */
    /* Without an incident, a story is only hashed. */
    uint64_t hash;
    uint32_t depth, passages;
};

/* The free part of the strings. */
static struct text begin_string(const struct draft *draft)
{
    return text_in(draft->incident->strings + draft->strings, INCIDENT_STRINGS - draft->strings);
}

/* Most frames have the module of another, so each string is kept once. NULL if there is no room. */
static const char *end_string(struct draft *draft, const struct text *text)
{
    if (text->length + 1 == text->size)
        return NULL;
    const char *kept = draft->incident->strings;
    while (strcmp(kept, text->buffer) != 0)
        kept += strlen(kept) + 1;
    if (kept == text->buffer)
        draft->strings += text->length + 1;
    return kept;
}

static const char *keep(struct draft *draft, const char *string)
{
    if (string == NULL)
        return NULL;
    struct text text = begin_string(draft);
    lgi_text_add(&text, string);
    return end_string(draft, &text);
}

static struct place locate(struct draft *draft, uintptr_t address)
{
    struct place place = {.address = address};
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) != 0)
        return place;
    struct text path = begin_string(draft);
    if (found.dlfo_link_map->l_name[0] != '\0')
        lgi_text_add(&path, found.dlfo_link_map->l_name);
    else
        add_program_path(&path);
    place.module = end_string(draft, &path);
    place.module_start = (uintptr_t)found.dlfo_map_start;
    place.offset = address - found.dlfo_link_map->l_addr;
    return place;
}

static struct event *add_event(struct draft *draft, enum role role, const char *call, pid_t tid)
{
    struct incident *incident = draft->incident;
    struct event *event = &incident->events[incident->finding.event_count++];
    *event = (struct event){.role = role,
                            .call = keep(draft, call),
                            .thread = lgi_party_of(tid),
                            .frames = &incident->frames[draft->frames]};
    if (role != ROLE_CALLER && tid > 0 && !kernel_thread_exists(tid))
        event->thread.fate = HOLDER_EXITED;
    return event;
}

static void add_frame(struct draft *draft, struct event *event, struct place place)
{
    draft->incident->frames[draft->frames++] = (struct frame){.place = place};
    event->frame_count++;
}

static void add_stack(struct draft *draft, struct event *event, const struct stack *stack,
                      const void *call_site)
{
    event->frames = &draft->incident->frames[draft->frames];
    add_frame(draft, event, locate(draft, (uintptr_t)call_site - 1));
    for (uint32_t i = 1; i < stack->count; i++)
        add_frame(draft, event, locate(draft, (uintptr_t)stack->frames[i] - 1));
}

static void add_misuse(struct draft *draft, const struct sighting *sighting)
{
    const struct misuse *misuse = &sighting->misuse;
    const struct past_call *earlier = sighting->earlier;
    struct event *call = add_event(draft, ROLE_CALLER, misuse->call.name, gettid()), *past = NULL;
    call->error = sighting->error;
    call->lock = (struct lock_facts){.type = misuse->type,
                                     .state = misuse->state,
                                     .name = keep(draft, misuse->lock_name),
                                     .algorithm = keep(draft, sighting->algorithm),
                                     .place = locate(draft, (uintptr_t)misuse->lock)};
    if (state_is_held(misuse->state) || sighting->fate != HOLDER_RUNS) {
        struct event *hold = add_event(draft, ROLE_HOLDER, NULL, misuse->holder);
        if (sighting->fate != HOLDER_RUNS)
            hold->thread.fate = sighting->fate;
    }
    /* The names come before the paths, which may fill the strings. */
    if (earlier != NULL) {
        bool failed = finding_is_error(sighting->kind);
        past = add_event(draft, failed ? ROLE_FAILED_ACQUIRE : ROLE_REFUSED_UNLOCK,
                         earlier->call.name, earlier->thread);
        past->error = earlier->error;
    }
    add_stack(draft, call, &sighting->stack, misuse->call.site);
    if (past != NULL && earlier->call.site != NULL)
        add_stack(draft, past, &earlier->stack, earlier->call.site);
}

/* A frame that recursion repeats counts once, so that its depth makes no new report. */
static uint64_t mix_stack(uint64_t hash, const struct stack *stack, uint32_t depth)
{
    for (uint32_t i = 0; i < stack->count && depth > 0; i++) {
        uint32_t first = 0;
        while (stack->frames[first] != stack->frames[i])
            first++;
        if (first == i) {
            hash = describe_mix(hash, (uintptr_t)stack->frames[i]);
            depth--;
        }
    }
    return hash;
}

/* Many threads of a story may have one stack, which is then kept once. */
static bool share_stack(struct draft *draft, struct event *event, const struct stack *stack)
{
    for (const struct event *other = draft->incident->events; other < event; other++) {
        size_t same = 0;
        while (same < stack->count && other->frame_count == stack->count &&
               other->frames[same].place.address == (uintptr_t)stack->frames[same] - 1)
            same++;
        if (same == stack->count) {
            event->frames = other->frames;
            event->frame_count = same;
            return true;
        }
    }
    return false;
}

/* Counts what has no room. A chapter begins only where its first hold fits too. */
static bool has_room(struct draft *draft, const struct passage *passage, bool opens)
{
    struct finding *finding = &draft->incident->finding;
    bool fits = finding->left_out == 0 && finding->event_count + opens < INCIDENT_EVENTS &&
                draft->frames + (size_t)(1 + opens) * STACK_FRAMES <= INCIDENT_FRAMES;
    if (!fits && passage->role != ROLE_HOLD)
        finding->left_out++;
    else if (!fits && !opens && finding->left_out == 0)
        draft->opening->unlisted++;
    return fits;
}

static void add_passage(struct draft *draft, const struct passage *passage)
{
    struct incident *incident = draft->incident;
    bool opens = passage->role != ROLE_HOLD || draft->opening == NULL ||
                 draft->opening->thread.tid != passage->thread;
    if (!has_room(draft, passage, opens))
        return;
    struct event *event = &incident->events[incident->finding.event_count++];
    *event =
        (struct event){.role = passage->role,
                       .call = keep(draft, passage->call),
                       .thread = opens ? lgi_party_of(passage->thread) : draft->opening->thread,
                       .lock = {.type = passage->type,
                                .state = passage->state,
                                .name = keep(draft, passage->lock_name)},
                       .awaited = passage->awaited,
                       .timed = passage->timed,
                       .unlisted = passage->unlisted};
    if (passage->fate != HOLDER_RUNS) {
        event->thread = (struct party){.tid = passage->thread, .fate = passage->fate};
        struct text name = text_in(event->thread.name, sizeof event->thread.name);
        lgi_text_add(&name, passage->thread_name != NULL ? passage->thread_name : "");
    }
    if (passage->type != LOCK_THREAD)
        event->lock.place = locate(draft, (uintptr_t)passage->lock);
    if (opens)
        draft->opening = event;
    const struct stack *stack = passage->stack;
    if (stack != NULL && stack->count != 0 && !share_stack(draft, event, stack))
        add_stack(draft, event, stack, stack->frames[0]);
}

void describe_passage(struct draft *draft, const struct passage *passage)
{
    if (draft->incident != NULL)
        add_passage(draft, passage);
    else if (passage->stack != NULL && (draft->passages++ == 0 || draft->depth > 1))
        draft->hash =
            mix_stack(describe_mix(draft->hash, passage->state), passage->stack, draft->depth);
}

static void add_first_unlock(struct draft *draft, const struct past_call *unlock)
{
    struct event *event = add_event(draft, ROLE_FIRST_UNLOCK, unlock->call.name, unlock->thread);
    add_stack(draft, event, &unlock->stack, unlock->call.site);
}

void describe_incident(struct incident *incident, const struct sighting *sighting)
{
    struct draft draft = {.incident = incident};
    incident->home = (uintptr_t)incident;
    incident->pid_namespace = (uint32_t)(kernel_identity(0) >> 32);
    incident->finding = (struct finding){.kind = sighting->kind,
                                         .action = sighting->action,
                                         .hints = sighting->hints,
                                         .message = keep(&draft, sighting->message),
                                         .events = incident->events};
    if (sighting->story != NULL) {
        incident->finding.pid = getpid();
        incident->finding.cause = sighting->story->cause;
        incident->finding.milliseconds = (uint32_t)(policy.stall / 1000000);
        sighting->story->tell(&draft, sighting->story->argument);
    } else if (!finding_is_warning(sighting->kind)) {
        incident->finding.pid = getpid();
        add_misuse(&draft, sighting);
        if (sighting->misuse.first_unlock != NULL)
            add_first_unlock(&draft, sighting->misuse.first_unlock);
    } else {
        struct event *event = &incident->events[incident->finding.event_count++];
        *event = (struct event){.frames = incident->frames};
        add_frame(&draft, event, (struct place){.module = keep(&draft, sighting->module)});
    }
}

uint64_t describe_hash(const struct sighting *sighting, uint32_t depth)
{
    uint64_t hash = describe_mix(1, sighting->kind);
    for (const char *at = sighting->message; at != NULL && *at != '\0'; at++)
        hash = describe_mix(hash, (unsigned char)*at);
    if (sighting->story != NULL) {
        struct draft draft = {.hash = describe_mix(hash, sighting->story->cause), .depth = depth};
        sighting->story->tell(&draft, sighting->story->argument);
        hash = draft.hash;
    } else if (!finding_is_warning(sighting->kind)) {
        hash = describe_mix(describe_mix(hash, sighting->misuse.state),
                            (uintptr_t)sighting->misuse.call.name);
        hash = mix_stack(hash, &sighting->stack, depth);
    }
    if (sighting->earlier != NULL && depth > 1) {
        hash = describe_mix(hash, (uintptr_t)sighting->earlier->call.site);
        hash = mix_stack(hash, &sighting->earlier->stack, depth);
    }
    return hash | UINT64_C(1) << 63;
}
