/* The wording of a report, shared by lg-run and by the preload library when it runs alone. */
#include "incident.h"

static void sanitize_place(struct place *place)
{
    if (place->path >= INCIDENT_PATHS_SIZE)
        place->path = 0;
}

void incident_sanitize(struct incident *incident)
{
    if (incident->frame_count > INCIDENT_FRAMES)
        incident->frame_count = INCIDENT_FRAMES;
    if (incident->frame_count == 0)
        incident->frame_count = 1;
    incident->caller.name[THREAD_NAME_SIZE - 1] = '\0';
    incident->holder.name[THREAD_NAME_SIZE - 1] = '\0';
    incident->call[INCIDENT_CALL_SIZE - 1] = '\0';
    incident->paths[0] = incident->paths[INCIDENT_PATHS_SIZE - 1] = '\0';
    sanitize_place(&incident->lock);
    for (uint32_t i = 0; i < incident->frame_count; i++)
        sanitize_place(&incident->frames[i]);
}

const char *incident_module(const struct incident *incident, const struct place *place)
{
    return incident->paths + place->path;
}

const char *incident_lock_type(const struct incident *incident)
{
    switch (incident->type) {
    case LOCK_RWLOCK:
        return "rwlock";
    case LOCK_SPIN:
        return "spinlock";
    case LOCK_OPENMP:
        return "OpenMP lock";
    default:
        return "mutex";
    }
}

static const char *state_phrase(const struct incident *incident)
{
    switch (incident->state) {
    case STATE_FREE:
        return "is free";
    case STATE_READ_HELD:
        return "another thread holds for reading";
    case STATE_WRITE_HELD:
        return "another thread holds for writing";
    default:
        return "another thread holds";
    }
}

static void write_party(struct text *out, const struct party *party)
{
    if (party->tid == 0) {
        lgi_text_add(out, "not known");
        return;
    }
    lgi_text_add_decimal(out, (uint32_t)party->tid);
    if (party->name[0] != '\0') {
        lgi_text_add(out, " \"");
        lgi_text_add_escaped(out, party->name);
        lgi_text_add(out, "\"");
    }
    if (party->exited)
        lgi_text_add(out, " (has exited)");
}

void incident_write_place(struct text *out, const struct incident *incident,
                          const struct place *place)
{
    if (place->path == 0) {
        lgi_text_add_hex(out, place->address);
        return;
    }
    lgi_text_add_escaped(out, incident_module(incident, place));
    lgi_text_add(out, "+");
    lgi_text_add_hex(out, place->offset);
}

void incident_write_head(struct text *out, const struct incident *incident, const char *symbol)
{
    lgi_text_add(out, incident->action == ACTION_ALLOWED ? "lg-run: allowed " : "lg-run: refused ");
    lgi_text_add_escaped(out, incident->call);
    lgi_text_add(out, incident->type == LOCK_OPENMP ? " on an " : " on a ");
    lgi_text_add(out, incident_lock_type(incident));
    lgi_text_add(out, " that ");
    lgi_text_add(out, state_phrase(incident));

    lgi_text_add(out, "\n  lock:    ");
    if (symbol != NULL)
        lgi_text_add_escaped(out, symbol);
    else
        incident_write_place(out, incident, &incident->lock);
    if (symbol != NULL || incident->lock.path != 0) {
        lgi_text_add(out, " at ");
        lgi_text_add_hex(out, incident->lock.address);
    }

    lgi_text_add(out, "\n  thread:  ");
    write_party(out, &incident->caller);
    lgi_text_add(out, " in process ");
    lgi_text_add_decimal(out, (uint32_t)incident->pid);
    if (incident->state != STATE_FREE) {
        lgi_text_add(out, "\n  holder:  ");
        write_party(out, &incident->holder);
    }
    lgi_text_add(out, "\n");
}

void incident_write_advice(struct text *out, const struct incident *incident, const char *option)
{
    if (incident->action != ACTION_REFUSED_HANDOFF)
        return;
    lgi_text_add(out, "  If the program hands this lock over on purpose, use ");
    lgi_text_add(out, option);
    lgi_text_add(out, ".\n");
}

void incident_write_totals(struct text *out, uint64_t unlocks, uint64_t sites)
{
    lgi_text_add(out, "lg-run: summary: ");
    lgi_text_add_decimal(out, unlocks);
    lgi_text_add(out, unlocks == 1 ? " stray unlock at " : " stray unlocks at ");
    lgi_text_add_decimal(out, sites);
    lgi_text_add(out, sites == 1 ? " call site" : " call sites");
}
