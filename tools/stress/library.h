/* The calls under test: those of the library, or those of its unguarded build. */
#ifndef STRESS_LIBRARY_H
#define STRESS_LIBRARY_H

#include <lockguard.h>

enum mode { WRITE, READ, MODE_COUNT };

struct library {
    int (*init)(lg_lock_t *, const char *, unsigned);
    int (*destroy)(lg_lock_t *);
    int (*acquire[MODE_COUNT])(lg_lock_t *);
    int (*try_acquire[MODE_COUNT])(lg_lock_t *);
    int (*acquire_until[MODE_COUNT])(lg_lock_t *, clockid_t, const struct timespec *);
    int (*release[MODE_COUNT])(lg_lock_t *);
    int (*set_misuse_handler)(lg_misuse_handler_t, void *);
};

extern const struct library guarded_library, unguarded_library;

static inline const struct library *library_for(bool unguarded)
{
    return unguarded ? &unguarded_library : &guarded_library;
}

#endif
