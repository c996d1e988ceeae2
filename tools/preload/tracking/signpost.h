/*
 * Leads lg-explain to the journals. It searches the modules' data for the magic followed by its own
 * address. A change to a journal that keeps its size, or to the depot, needs a new version.
 */
#ifndef PRELOAD_TRACKING_SIGNPOST_H
#define PRELOAD_TRACKING_SIGNPOST_H

#include "journal.h"

#define SIGNPOST_MAGIC "lg-run's journal"
enum { SIGNPOST_VERSION = 1 };

/* Each pointer is the address of a variable. */
struct signpost {
    char magic[16];
    const void *self;
    uint32_t version, journal_size;
    const void *first, *depot_words;
    const void *allows_handoffs, *has_seen_handoff;
};

#endif
