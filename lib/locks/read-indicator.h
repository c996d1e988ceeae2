/*
 * Counts readers per node, arrivals and departures apart (Calciu and others, 2013). It knows no
 * identities. Remedy: the reader's own record, which costs the indicator no memory and no write.
 */
#ifndef LG_READ_INDICATOR_H
#define LG_READ_INDICATOR_H

#include "protocol.h"

struct read_indicator {
    uint32_t nodes;
    struct {
        OWN_LINE word_t arrivals;
        word_t departures;
    } counts[];
};

static inline size_t indicator_size(void)
{
    return sizeof(struct read_indicator) + (size_t)lgi_machine()->numa_nodes * CACHE_LINE;
}

static inline void indicator_init(struct read_indicator *readers)
{
    readers->nodes = lgi_machine()->numa_nodes;
    for (uint32_t node = 0; node < readers->nodes; node++) {
        STORE(&readers->counts[node].arrivals, FIRST_TICKET, relaxed);
        STORE(&readers->counts[node].departures, FIRST_TICKET, relaxed);
    }
}

static inline void indicator_count(struct read_indicator *readers, const struct context *me)
{
    /* Pairs with indicator_is_empty: either the writer sees this, or the reader sees the writer. */
    FETCH_ADD(&readers->counts[me->numa_node].arrivals, 1, seq_cst);
}

static inline void indicator_arrive(struct read_indicator *readers, struct context *me)
{
    indicator_count(readers, me);
    begin_hold(me, readers);
}

/* The context keeps the node of the arrival, wherever its thread runs by now. */
static inline int indicator_uncount(struct read_indicator *readers, const struct context *me)
{
    FETCH_ADD(&readers->counts[me->numa_node].departures, 1, release); /* see is_empty */
    return wake_one(readers);
}

static inline int indicator_depart(struct read_indicator *readers, struct context *me)
{
    return end_hold(me, readers) ? indicator_uncount(readers, me) : EPERM;
}

static inline bool indicator_is_empty(struct read_indicator *readers)
{
    for (uint32_t node = 0; node < readers->nodes; node++) {
        /* Pairs with indicator_uncount. First, so that no departure is seen without its arrival. */
        uint32_t departures = LOAD(&readers->counts[node].departures, acquire);
        if (LOAD(&readers->counts[node].arrivals, seq_cst) != departures) /* see count */
            return false;
    }
    return true;
}

static inline uint32_t indicator_departures(struct read_indicator *readers)
{
    uint32_t sum = 0;
    for (uint32_t node = 0; node < readers->nodes; node++)
        sum += LOAD(&readers->counts[node].departures, relaxed);
    return sum;
}

#endif
