/* What the 16 bytes of an lg_lock_t hold. */
#ifndef LG_LOCK_H
#define LG_LOCK_H

#include "locks/adaptive.h"
#include "locks/table.h"

struct lock {
    union {
        char inline_state[INLINE_STATE_SIZE];
        struct adaptive adaptive;
        _Atomic(void *) allocated_state;
    };
    word_t control;
    word_t handed_off; /* the list of holds of a hand-off lock: see detached.h */
} __attribute__((may_alias));

enum {
    /* 0: zero-filled and not yet used. Otherwise the table's row plus one, or DESTROYED. */
    CONTROL_ALGORITHM = 0x3f,
    CONTROL_DESTROYED = 0x3f,
    CONTROL_FLAGS_SHIFT = 6,
    CONTROL_RECURSIVE = LG_RECURSIVE << CONTROL_FLAGS_SHIFT,
    CONTROL_HANDOFF = LG_HANDOFF << CONTROL_FLAGS_SHIFT,
    CONTROL_SPIN = LG_SPIN << CONTROL_FLAGS_SHIFT,
    CONTROL_LEAVE_NOTHING = 8 << CONTROL_FLAGS_SHIFT,
    /* A counter that is odd while the gate is closed (timed.h): the only bits that change. */
    CONTROL_GATE = 0x3f << 10,
    CONTROL_GATE_CLOSED = 1 << 10,
    /* Tells this lock from an earlier one at its address, of which a thread may have a record. */
    CONTROL_STAMP_SHIFT = 16,
    /* What decides how a lock is acquired. */
    CONTROL_KIND = 0x7ff,
    /* The two values for which the lock names the thread that holds it, and no record is kept. */
    CONTROL_PLAIN_ADAPTIVE = lgi_adaptive_index + 1,
    CONTROL_HANDOFF_ADAPTIVE = CONTROL_PLAIN_ADAPTIVE | CONTROL_HANDOFF,
};

static inline struct lock *lock_of(const lg_lock_t *lock)
{
    return (struct lock *)lock;
}

static inline uint32_t control_of(struct lock *lock)
{
    return LOAD(&lock->control, acquire); /* pairs with lgi_lock_bind */
}

static inline bool is_bound(uint32_t control)
{
    return (control & CONTROL_ALGORITHM) - 1 < PROTOCOL_COUNT;
}

/* Bytes that no lock ever had count as a destroyed lock. */
static inline bool is_usable(uint32_t control)
{
    return control == 0 || is_bound(control);
}

static inline bool names_its_owner(uint32_t control)
{
    return control == CONTROL_PLAIN_ADAPTIVE || control == CONTROL_HANDOFF_ADAPTIVE;
}

static inline bool same_lock(uint32_t control, uint32_t other)
{
    return ((control ^ other) & ~(uint32_t)CONTROL_GATE) == 0;
}

static inline const struct protocol *protocol_of(uint32_t bound_control)
{
    return lgi_protocols[(bound_control & CONTROL_ALGORITHM) - 1];
}

static inline void *state_of(struct lock *lock, const struct protocol *protocol)
{
    return protocol->size ? LOAD(&lock->allocated_state, relaxed) : (void *)lock->inline_state;
}

/* Also for a lock that is not bound yet. */
const struct protocol *lgi_lock_protocol(uint32_t usable_control);
/* Makes a zero-filled lock a lock of the default algorithm. Returns 0 or ENOMEM. */
int lgi_lock_bind(struct lock *lock);
/* Makes the lock free and forgets its waiters, while no other thread exists. */
void lgi_lock_reset(struct lock *lock);

#endif
