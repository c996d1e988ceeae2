/* Turning the addresses of an incident into names. Without libdw, only modules are known. */
#ifndef RUN_SYMBOLS_H
#define RUN_SYMBOLS_H

#include "incident.h"

#include <stddef.h>

enum { MAX_FRAMES = 128 };

/* Strings are NULL where nothing is known. */
struct frame {
    const struct place *place;
    char *module;   /* as the loader knows it */
    char *mapped;   /* the file behind that name, with symbolic links resolved */
    char *symbol;   /* as the linker knows it */
    char *function; /* demangled */
    char *file;
    unsigned line, column;
    bool inlined; /* into the frame that follows */
};

struct report {
    const struct incident *incident;
    char *lock_symbol;
    struct frame frames[MAX_FRAMES];
    size_t frame_count;
};

void symbols_resolve(struct report *report, const struct incident *incident);
void symbols_free(struct report *report);

/* The innermost frame that is not one of the C++ library's lock wrappers. */
const struct frame *symbols_call_site(const struct report *report);

#endif
