/* The life of a lock: initialisation, binding of zero-filled locks, destruction. */
#include "lock.h"

#include "base/memory.h"
#include "detached.h"
#include "detectors.h"
#include "embed.h"
#include "settings.h"
#include "thread.h"

#include <string.h>

#define PUBLIC_FLAGS ((unsigned)(LG_RECURSIVE | LG_HANDOFF | LG_SPIN))

_Static_assert(sizeof(struct lock) == sizeof(lg_lock_t), "the public type has room");
_Static_assert((int)PROTOCOL_COUNT < (int)CONTROL_DESTROYED, "every row has a number");
_Static_assert(LGI_LEAVE_NOTHING << CONTROL_FLAGS_SHIFT == CONTROL_LEAVE_NOTHING, "flags agree");

static word_t embedded_default; /* a control word, or 0 */

static uint32_t control_for(size_t row, unsigned flags)
{
    if (row != lgi_clh_index)
        flags &= ~(unsigned)LGI_LEAVE_NOTHING; /* it would only cost adaptive its fast path */
    return ((uint32_t)row + 1) | flags << CONTROL_FLAGS_SHIFT;
}

static uint32_t control_with_settings(size_t row, unsigned flags)
{
    return control_for(row, lgi_settings()->check ? flags : flags | LG_HANDOFF);
}

static uint32_t default_control(void)
{
    uint32_t embedded = LOAD(&embedded_default, relaxed);
    return embedded ? embedded : control_with_settings(lgi_settings()->algorithm, 0);
}

static uint32_t stamped(uint32_t control)
{
    if (names_its_owner(control))
        return control;
    uint32_t stamp = hash_address(&lgi_self, 16) + ++lgi_self.locks_made;
    return control | stamp << CONTROL_STAMP_SHIFT;
}

/* False if out of memory. */
static bool allocate_state(const struct protocol *protocol, void **state)
{
    *state = protocol->size ? lgi_alloc(protocol->size()) : NULL;
    if (*state && protocol->init)
        protocol->init(*state);
    return *state || !protocol->size;
}

const struct protocol *lgi_lock_protocol(uint32_t usable_control)
{
    return protocol_of(usable_control ? usable_control : default_control());
}

static int bind_to_default(struct lock *lock)
{
    uint32_t control = default_control();
    const struct protocol *protocol = protocol_of(control);
    void *state;
    if (!allocate_state(protocol, &state))
        return ENOMEM;
    /* Pairs with the load below in a racing thread, which may be the one to publish it. */
    if (state && !CAS(&lock->allocated_state, NULL, state, release)) {
        lgi_free(state, protocol->size());
        (void)LOAD(&lock->allocated_state, acquire);
    }
    (void)CAS(&lock->control, 0, stamped(control), release); /* pairs with control_of */
    return 0;
}

int lgi_lock_bind(struct lock *lock)
{
    if (!runs_under(RACE_DETECTORS))
        return bind_to_default(lock);
    /* Only one of several first users may drop the history, and before any of them makes some. */
    struct latch *latch = lgi_detached_latch(&lock->handed_off);
    latch_enter(latch);
    int error = 0;
    if (control_of(lock) == 0) {
        lgi_detectors_forget(lock);
        error = bind_to_default(lock);
    }
    latch_leave(latch);
    return error;
}

void lgi_lock_reset(struct lock *lock)
{
    uint32_t control = control_of(lock);
    const struct protocol *protocol = protocol_of(control);
    void *state = state_of(lock, protocol);
    if (protocol->forget)
        protocol->forget(state);
    memset(state, 0, protocol->size ? protocol->size() : INLINE_STATE_SIZE);
    if (protocol->init)
        protocol->init(state);
    STORE(&lock->control, control & ~(uint32_t)CONTROL_GATE, relaxed);
}

int lg_init(lg_lock_t *public_lock, const char *algorithm, unsigned flags)
{
    WATCH_SCOPE(UNWATCHED);
    size_t row = algorithm ? lgi_algorithm_named(algorithm) : lgi_settings()->algorithm;
    if (!public_lock || row == PROTOCOL_COUNT || (flags & ~PUBLIC_FLAGS))
        return EINVAL;
    notice_fork();
    void *state;
    if (!allocate_state(lgi_protocols[row], &state))
        return ENOMEM;

    /* Fork handlers often initialise a lock again instead of releasing it. */
    struct lock *lock = lock_of(public_lock);
    struct hold *earlier = lgi_thread_find(lock);
    if (earlier)
        lgi_thread_discard(earlier);
    if (runs_under(RACE_DETECTORS))
        lgi_detectors_forget(lock);
    memset(lock, 0, sizeof *lock);
    STORE(&lock->allocated_state, state, relaxed);
    STORE(&lock->control, stamped(control_with_settings(row, flags)), relaxed);
    return 0;
}

int lg_destroy(lg_lock_t *public_lock)
{
    WATCH_SCOPE(UNWATCHED);
    struct lock *lock = lock_of(public_lock);
    if (!lock || !is_usable(control_of(lock)))
        return EINVAL;
    notice_fork();
    uint32_t control = control_of(lock);
    if (is_bound(control)) {
        const struct protocol *protocol = protocol_of(control);
        void *state = state_of(lock, protocol);
        /* The last holder may destroy the lock while the one before is still in its release. */
        enum occupancy occupancy;
        while ((occupancy = protocol->occupancy(state)) == LOCK_SETTLING)
            lgi_os_nap(20 * MICROSECOND);
        if (occupancy == LOCK_HELD)
            return EBUSY;
        if (protocol->destroy)
            protocol->destroy(state);
        if (protocol->size)
            lgi_free(state, protocol->size());
    }
    STORE(&lock->control, CONTROL_DESTROYED, relaxed);
    if (runs_under(RACE_DETECTORS))
        lgi_detectors_destroy(lock);
    return 0;
}

const lg_algorithm_t *lg_algorithm_at(size_t index)
{
    return index < PROTOCOL_COUNT ? &lgi_protocols[index]->info : NULL;
}

const lg_algorithm_t *lg_algorithm_of(const lg_lock_t *lock)
{
    WATCH_SCOPE(UNWATCHED);
    uint32_t control = lock ? control_of(lock_of(lock)) : CONTROL_DESTROYED;
    return is_usable(control) ? &lgi_lock_protocol(control)->info : NULL;
}

int lgi_embed_defaults(const char *algorithm, unsigned flags)
{
    size_t row = lgi_algorithm_named(algorithm);
    if (row == PROTOCOL_COUNT || (flags & ~(PUBLIC_FLAGS | LGI_LEAVE_NOTHING)))
        return EINVAL;
    STORE(&embedded_default, control_for(row, flags), relaxed);
    return 0;
}

size_t lgi_embed_state_size(const lg_algorithm_t *algorithm)
{
    const struct protocol *protocol = (const struct protocol *)algorithm;
    return protocol->size ? protocol->size() : 0;
}
