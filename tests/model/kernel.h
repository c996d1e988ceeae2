/* Stands in for lib/base/os.c: futexes, the clock and the heavy fence. */
#ifndef MODEL_KERNEL_H
#define MODEL_KERNEL_H

#include "seam.h"

/* How far the clock moves between two readings. It decides how soon waiters lose patience. */
enum pace { PACE_SLOW, PACE_MEDIUM, PACE_FAST, PACES };

enum heavy_fences { FENCES_GRANTED, FENCES_REFUSED, FENCES_GRANTED_ONCE, FENCES_RATIONED };

struct kernel {
    unsigned cpus;
    enum pace pace;
    enum heavy_fences heavy_fences;
    bool one_bucket;
    bool may_stop; /* thread 1, in place of one of its sleeps */
    /* Whether a thread has made its last call, and whether the running one waits for nothing. */
    bool (*has_finished)(unsigned thread);
    bool (*could_go_on)(void);
};

void kernel_restart(struct kernel wanted);

#endif
