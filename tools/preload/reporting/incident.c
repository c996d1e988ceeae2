#include "incident.h"

/* Where a pointer of the sender's points in one of our arrays; or beyond its end. */
static uint64_t offset_in(const struct incident *incident, const void *array, const void *pointer)
{
    return (uintptr_t)pointer - incident->home - ((uintptr_t)array - (uintptr_t)incident);
}

static const char *own_string(const struct incident *incident, const char *string)
{
    uint64_t offset = offset_in(incident, incident->strings, string);
    return string != NULL && offset < INCIDENT_STRINGS ? incident->strings + offset : NULL;
}

static unsigned below(unsigned limit, unsigned value)
{
    return value < limit ? value : 0;
}

static void adopt_event(struct incident *incident, struct event *event)
{
    event->role = below(ROLES, event->role);
    event->call = own_string(incident, event->call);
    event->thread.fate = below(HOLDER_FATES, event->thread.fate);
    event->thread.name[THREAD_NAME_SIZE - 1] = '\0';
    event->lock.type = below(LOCK_TYPES, event->lock.type);
    event->lock.state = below(LOCK_STATES, event->lock.state);
    event->lock.algorithm = own_string(incident, event->lock.algorithm);
    event->lock.name = own_string(incident, event->lock.name);
    event->lock.symbol = NULL;
    event->lock.place.module = own_string(incident, event->lock.place.module);

    uint64_t first = offset_in(incident, incident->frames, event->frames) / sizeof(struct frame);
    if (first >= INCIDENT_FRAMES || event->frame_count > INCIDENT_FRAMES - first)
        first = event->frame_count = 0;
    event->frames = &incident->frames[first];
}

void incident_adopt(struct incident *incident)
{
    struct finding *finding = &incident->finding;
    incident->strings[INCIDENT_STRINGS - 1] = '\0';
    finding->kind = below(FINDING_KINDS, finding->kind);
    finding->action = below(ACTIONS, finding->action);
    finding->cause = below(CAUSES, finding->cause);
    finding->message = own_string(incident, finding->message);
    finding->events = incident->events;
    if (finding->event_count < 1 || finding->event_count > INCIDENT_EVENTS)
        finding->event_count = 1;
    for (size_t i = 0; i < finding->event_count; i++)
        adopt_event(incident, &incident->events[i]);
    for (size_t i = 0; i < INCIDENT_FRAMES; i++) {
        struct place place = incident->frames[i].place;
        place.module = own_string(incident, place.module);
        incident->frames[i] = (struct frame){.place = place};
    }

    struct event *first = incident->events;
    if (!finding_is_story(finding->kind))
        first->role = ROLE_CALLER;
    if (first->call == NULL)
        first->call = &incident->strings[INCIDENT_STRINGS - 1];
    if (first->frame_count == 0)
        first->frame_count = 1;
    incident->home = (uintptr_t)incident;
}
