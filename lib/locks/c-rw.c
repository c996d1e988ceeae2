/*
 * The NUMA-aware reader-writer locks of Calciu, Dice, Lev, Luchangco, Marathe and Shavit (2013):
 * c-ptk-tkt for the writers and a read indicator, with neutral, reader or writer preference.
 * The side that is not preferred raises a barrier once it has been overtaken PATIENCE times.
 * Remedies: the cohort lock's for a write release, the indicator's for a read release.
 */
#include "cohort.h"
#include "read-indicator.h"
#include "table.h"

#ifndef C_RW_PATIENCE
#define C_RW_PATIENCE 256
#endif

static const struct protocol *const cohort = &lgi_c_ptk_tkt;

struct c_rw {
    struct read_indicator *readers; /* both point behind this structure */
    void *writers;
    OWN_LINE word_t writing; /* writers that keep readers out */
    word_t writes;           /* finished so far */
    word_t barrier;          /* waiters that have run out of patience */
};

static size_t size(void)
{
    return sizeof(struct c_rw) + indicator_size() + cohort->size();
}

static void init(void *state)
{
    struct c_rw *lock = state;
    lock->readers = (void *)(lock + 1);
    lock->writers = (char *)lock->readers + indicator_size();
    STORE(&lock->writes, FIRST_TICKET, relaxed);
    indicator_init(lock->readers);
    cohort->init(lock->writers);
}

static void shut_out_readers(struct c_rw *lock)
{
    FETCH_ADD(&lock->writing, 1, seq_cst); /* pairs with no_writer, as indicator_count says */
}

static void let_in_readers(struct c_rw *lock)
{
    FETCH_SUB(&lock->writing, 1, release); /* pairs with no_writer */
    wake_all(&lock->writing);
}

static bool no_writer(struct c_rw *lock)
{
    return LOAD(&lock->writing, seq_cst) == 0; /* pairs with both of the above */
}

static void pass_barrier(struct c_rw *lock, struct context *me)
{
    AWAIT(me, &lock->barrier, LOAD(&lock->barrier, relaxed) == 0);
}

/* Returns whether the caller now has the barrier raised. */
static bool set_barrier(struct c_rw *lock, bool raised, bool wanted)
{
    if (wanted && !raised)
        FETCH_ADD(&lock->barrier, 1, relaxed);
    if (raised && !wanted && FETCH_SUB(&lock->barrier, 1, relaxed) == 1)
        wake_all(&lock->barrier);
    return wanted;
}

static bool try_read(struct c_rw *lock, struct context *me)
{
    if (!no_writer(lock))
        return false;
    indicator_arrive(lock->readers, me);
    if (no_writer(lock))
        return true;
    indicator_depart(lock->readers, me);
    return false;
}

/* With the cohort lock. */
static bool try_write(struct c_rw *lock)
{
    if (!indicator_is_empty(lock->readers))
        return false;
    shut_out_readers(lock);
    if (indicator_is_empty(lock->readers))
        return true;
    let_in_readers(lock);
    return false;
}

/* Neutral: readers and writers queue for the same cohort lock. */

static int np_acquire_shared(void *state, struct context *me)
{
    struct c_rw *lock = state;
    cohort->acquire(lock->writers, me);
    indicator_count(lock->readers, me);
    cohort->release(lock->writers, me);
    begin_hold(me, lock->readers); /* only now, as the local lock used the same record */
    return 0;
}

static int np_acquire(void *state, struct context *me)
{
    struct c_rw *lock = state;
    cohort->acquire(lock->writers, me);
    shut_out_readers(lock); /* those that only try, and so do not queue */
    AWAIT(me, lock->readers, indicator_is_empty(lock->readers));
    return 0;
}

/* Reader preference: a writer gets in only at a moment without readers. */

static int rp_acquire_shared(void *state, struct context *me)
{
    struct c_rw *lock = state;
    pass_barrier(lock, me);
    indicator_arrive(lock->readers, me);
    AWAIT(me, &lock->writing, no_writer(lock));
    return 0;
}

static int rp_try_acquire_shared(void *state, struct context *me)
{
    struct c_rw *lock = state;
    return LOAD(&lock->barrier, relaxed) == 0 && try_read(lock, me) ? 0 : EBUSY;
}

static int rp_acquire(void *state, struct context *me)
{
    struct c_rw *lock = state;
    cohort->acquire(lock->writers, me);
    uint32_t start = indicator_departures(lock->readers);
    bool raised = false;
    while (!try_write(lock)) {
        raised = set_barrier(lock, raised,
                             raised || indicator_departures(lock->readers) - start > C_RW_PATIENCE);
        AWAIT(me, lock->readers,
              indicator_is_empty(lock->readers) ||
                  (!raised && indicator_departures(lock->readers) - start > C_RW_PATIENCE));
    }
    set_barrier(lock, raised, false);
    return 0;
}

/* Writer preference: a reader gets in only at a moment when no writer even waits. */

static int wp_acquire_shared(void *state, struct context *me)
{
    struct c_rw *lock = state;
    uint32_t start = LOAD(&lock->writes, relaxed);
    bool raised = false;
    while (!try_read(lock, me)) {
        raised = set_barrier(lock, raised,
                             raised || LOAD(&lock->writes, relaxed) - start > C_RW_PATIENCE);
        AWAIT(me, &lock->writing,
              no_writer(lock) || (!raised && LOAD(&lock->writes, relaxed) - start > C_RW_PATIENCE));
    }
    set_barrier(lock, raised, false);
    return 0;
}

static int wp_acquire(void *state, struct context *me)
{
    struct c_rw *lock = state;
    pass_barrier(lock, me);
    shut_out_readers(lock);
    cohort->acquire(lock->writers, me);
    AWAIT(me, lock->readers, indicator_is_empty(lock->readers));
    return 0;
}

/* The same for all three. */

static int try_acquire_shared(void *state, struct context *me)
{
    return try_read(state, me) ? 0 : EBUSY;
}

static int release_shared(void *state, struct context *me)
{
    struct c_rw *lock = state;
    return indicator_depart(lock->readers, me);
}

static int try_acquire(void *state, struct context *me)
{
    struct c_rw *lock = state;
    if (cohort->try_acquire(lock->writers, me) != 0)
        return EBUSY;
    if (try_write(lock))
        return 0;
    cohort->release(lock->writers, me);
    return EBUSY;
}

static int release(void *state, struct context *me)
{
    struct c_rw *lock = state;
    if (cohort_refuses(lock->writers, me))
        return EPERM;
    STORE(&lock->writes, LOAD(&lock->writes, relaxed) + 1, relaxed);
    let_in_readers(lock);
    return cohort->release(lock->writers, me);
}

static enum occupancy occupancy(void *state)
{
    struct c_rw *lock = state;
    if (!no_writer(lock) || !indicator_is_empty(lock->readers))
        return LOCK_HELD;
    return cohort->occupancy(lock->writers) == LOCK_FREE ? LOCK_FREE : LOCK_SETTLING;
}

#define C_RW_LOCK(name, summary, write, read, try_to_read)                                         \
    {                                                                                              \
        .info = {name, summary, LG_TRAIT_SHARED | LG_TRAIT_NUMA, 0}, .size = size, .init = init,   \
        .acquire = (write), .try_acquire = try_acquire, .release = release,                        \
        .acquire_shared = (read), .try_acquire_shared = (try_to_read),                             \
        .release_shared = release_shared, .occupancy = occupancy,                                  \
    }

const struct protocol lgi_c_rw_np = C_RW_LOCK("c-rw-np", "a cohort reader-writer lock, neutral",
                                              np_acquire, np_acquire_shared, try_acquire_shared);
const struct protocol lgi_c_rw_rp =
    C_RW_LOCK("c-rw-rp", "a cohort reader-writer lock that prefers readers", rp_acquire,
              rp_acquire_shared, rp_try_acquire_shared);
const struct protocol lgi_c_rw_wp =
    C_RW_LOCK("c-rw-wp", "a cohort reader-writer lock that prefers writers", wp_acquire,
              wp_acquire_shared, try_acquire_shared);
