/* One stray unlock, as the watched process describes it. It holds no pointers. */
#ifndef PRELOAD_INCIDENT_H
#define PRELOAD_INCIDENT_H

#include "lib/file.h"
#include "lib/text.h"

#include <stdbool.h>
#include <stdint.h>

enum { INCIDENT_FRAMES = 48, INCIDENT_CALL_SIZE = 32, INCIDENT_PATHS_SIZE = 16384 };

enum lock_type { LOCK_MUTEX, LOCK_RWLOCK, LOCK_SPIN, LOCK_OPENMP };
enum lock_state { STATE_FREE, STATE_HELD, STATE_READ_HELD, STATE_WRITE_HELD };

enum action {
    ACTION_REFUSED,
    ACTION_REFUSED_HANDOFF, /* --allow-handoff would have let it through */
    ACTION_ALLOWED
};

struct place {
    uint64_t address;
    uint64_t module_start;
    uint64_t offset; /* the address as the module's file knows it */
    uint64_t path;   /* where the module's path starts in incident.paths; 0 for no module */
};

struct party {
    int32_t tid; /* 0: not known */
    uint32_t exited;
    char name[THREAD_NAME_SIZE];
};

struct incident {
    uint32_t type, state, action, frame_count;
    int32_t pid;
    struct party caller, holder;
    char call[INCIDENT_CALL_SIZE];
    struct place lock;
    struct place frames[INCIDENT_FRAMES]; /* each points into a call instruction */
    char paths[INCIDENT_PATHS_SIZE];
};

/* Makes a copy from shared memory, which a broken program may have overwritten, safe to read. */
void incident_sanitize(struct incident *incident);

/* The path of the module that a place lies in, or "". */
const char *incident_module(const struct incident *incident, const struct place *place);

const char *incident_lock_type(const struct incident *incident);

/* Writes a report up to its stack. `symbol` names the lock, or is NULL. */
void incident_write_head(struct text *out, const struct incident *incident, const char *symbol);

/* Writes "module+0xoffset", or the bare address. */
void incident_write_place(struct text *out, const struct incident *incident,
                          const struct place *place);

/* Writes what follows the stack. */
void incident_write_advice(struct text *out, const struct incident *incident, const char *option);

/* Writes the first line of a summary, without its end. */
void incident_write_totals(struct text *out, uint64_t unlocks, uint64_t sites);

#endif
