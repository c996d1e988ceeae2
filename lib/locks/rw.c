/*
 * rw: a counting reader-writer lock behind an adaptive lock, with the reader bias of BRAVO (Dice
 * and Kogan, 2019). Writers, and readers that found a writer, queue for the adaptive lock, so
 * neither side starves. After a run of reads without a write, readers stop touching the lock and
 * show themselves in a global table, each in its own row; a writer then searches one column.
 *
 * Remedy: the holder's own record, which also tells the two modes apart.
 */
#include "adaptive.h"
#include "table.h"

/* The bias must save more than a writer's search of the rows costs. */
#ifndef RW_READS_TO_BIAS
#define RW_READS_TO_BIAS (lock->rows < 128 ? 2 * lock->rows : 255)
#endif
#ifndef RW_FEWEST_ROWS
#define RW_FEWEST_ROWS 16
#endif
#ifndef RW_MOST_ROWS
#define RW_MOST_ROWS 1024
#endif
#define COLUMN_BITS 3
#define NOT_IN_TABLE UINT32_MAX

enum {
    WRITER = 1 << 0,  /* set by the holder of `queue` only; no reader enters */
    BIASED = 1 << 1,  /* readers may be in the table; only a write release clears it */
    STREAK = 1 << 2,  /* 8 bits: reads since the last write, up to `reads_to_bias` */
    READER = 1 << 10, /* ID_BITS bits: readers that are not in the table */
};

struct rw {
    struct adaptive queue;
    word_t state;
    uint32_t rows, column, reads_to_bias;
};

typedef _Atomic(struct rw *) seat_t;

static struct {
    OWN_LINE seat_t seats[1 << COLUMN_BITS];
} table[RW_MOST_ROWS];

static seat_t *seat_at(const struct rw *lock, uint32_t row)
{
    return &table[row & (lock->rows - 1)].seats[lock->column];
}

static size_t size(void)
{
    return sizeof(struct rw);
}

static void init(void *state)
{
    struct rw *lock = state;
    lock->rows = power_of_two_for(4 * lgi_machine()->cpus, RW_FEWEST_ROWS, RW_MOST_ROWS);
    lock->reads_to_bias = RW_READS_TO_BIAS;
    lock->column = hash_address(lock, COLUMN_BITS);
}

static bool favours_readers(uint32_t state)
{
    return (state & (BIASED | WRITER)) == BIASED;
}

static inline int leave_seat(seat_t *seat)
{
    STORE(seat, NULL, release); /* pairs with is_seated */
    return wake_all(seat);      /* writers of several locks may watch one seat */
}

static bool is_seated(struct rw *lock, uint32_t row)
{
    return LOAD(seat_at(lock, row), seq_cst) == lock; /* pairs with take_seat and leave_seat */
}

static inline bool take_seat(struct rw *lock, struct context *me)
{
    uint32_t row = (uint32_t)(LOAD(&me->user, relaxed) >> ID_BITS) + me->row_shift;
    seat_t *seat = seat_at(lock, row);
    /* These two pair with shut_out_readers and is_seated: one side sees the other. */
    if (UNLIKELY(!CAS(seat, NULL, lock, seq_cst))) {
        me->row_shift++; /* do not keep sharing this row */
        return false;
    }
    if (LIKELY(favours_readers(LOAD(&lock->state, seq_cst)))) {
        me->place = row & (lock->rows - 1);
        return true;
    }
    leave_seat(seat);
    return false;
}

enum entry { ENTERED, MET_WRITER, COLLIDED };

static inline enum entry count_in(struct rw *lock, struct context *me)
{
    uint32_t state = LOAD(&lock->state, relaxed);
    if (state & WRITER)
        return MET_WRITER;
    bool long_run = state % READER / STREAK == lock->reads_to_bias;
    uint32_t counted = (long_run ? state | BIASED : state + STREAK) + READER;
    me->place = NOT_IN_TABLE;
    /* Pairs with release. */
    return CAS(&lock->state, state, counted, acquire) ? ENTERED : COLLIDED;
}

static inline enum entry try_read(struct rw *lock, struct context *me)
{
    bool biased = favours_readers(LOAD(&lock->state, relaxed));
    enum entry entry = LIKELY(biased) && LIKELY(take_seat(lock, me)) ? ENTERED : count_in(lock, me);
    if (LIKELY(entry == ENTERED))
        begin_hold(me, &lock->state);
    return entry;
}

static int try_acquire_shared(void *state, struct context *me)
{
    enum entry entry;
    do
        entry = try_read(state, me);
    while (entry == COLLIDED);
    return entry == ENTERED ? 0 : EBUSY;
}

static NOINLINE int read_after(enum entry obstacle, struct rw *lock, struct context *me)
{
    if (obstacle == COLLIDED) {
        if (!me->habit.spin_only && keeps_colliding(&me->habit, monotonic_now()))
            lgi_os_nap(NAP);
        note_wait_end(&me->habit, monotonic_now());
        if (try_acquire_shared(lock, me) == 0)
            return 0;
    }
    adaptive_acquire(&lock->queue, me);
    try_acquire_shared(lock, me); /* no writer is inside without the queue */
    return adaptive_leave(&lock->queue);
}

static int acquire_shared(void *state, struct context *me)
{
    enum entry entry = try_read(state, me);
    return LIKELY(entry == ENTERED) ? 0 : read_after(entry, state, me);
}

static int release_shared(void *state, struct context *me)
{
    struct rw *lock = state;
    if (!end_hold(me, &lock->state))
        return EPERM;
    if (LIKELY(me->place != NOT_IN_TABLE))
        return leave_seat(seat_at(lock, me->place));
    uint32_t before = FETCH_SUB(&lock->state, READER, release); /* pairs with none_counted */
    return before & WRITER ? wake_one(&lock->state) : 0;
}

static uint32_t shut_out_readers(struct rw *lock)
{
    return FETCH_ADD(&lock->state, WRITER, seq_cst); /* pairs with take_seat and release_shared */
}

static bool none_counted(struct rw *lock)
{
    return LOAD(&lock->state, acquire) < READER; /* pairs with release_shared */
}

static bool has_readers(struct rw *lock, uint32_t state)
{
    for (uint32_t row = 0; state & BIASED && row < lock->rows; row++)
        if (is_seated(lock, row))
            return true;
    return state >= READER;
}

static int acquire(void *state, struct context *me)
{
    struct rw *lock = state;
    adaptive_acquire(&lock->queue, me);
    if (shut_out_readers(lock) & BIASED)
        for (uint32_t row = 0; row < lock->rows; row++)
            AWAIT(me, seat_at(lock, row), !is_seated(lock, row));
    AWAIT(me, &lock->state, none_counted(lock));
    begin_hold(me, lock);
    return 0;
}

static int try_acquire(void *state, struct context *me)
{
    struct rw *lock = state;
    /* Look first, so that a try that must fail does not turn readers away. */
    if (has_readers(lock, LOAD(&lock->state, relaxed)) || !adaptive_take(&lock->queue, me->id))
        return EBUSY;
    if (has_readers(lock, shut_out_readers(lock))) {
        FETCH_SUB(&lock->state, WRITER, relaxed);
        adaptive_leave(&lock->queue);
        return EBUSY;
    }
    begin_hold(me, lock);
    return 0;
}

static int release(void *state, struct context *me)
{
    struct rw *lock = state;
    if (!end_hold(me, lock))
        return EPERM;
    STORE(&lock->state, 0, release); /* pairs with count_in and take_seat */
    return adaptive_leave(&lock->queue);
}

static enum occupancy occupancy(void *state)
{
    struct rw *lock = state;
    uint32_t now = LOAD(&lock->state, acquire); /* pairs with both releases */
    if (now & WRITER || has_readers(lock, now))
        return LOCK_HELD;
    return lgi_adaptive.occupancy(&lock->queue) == LOCK_FREE ? LOCK_FREE : LOCK_SETTLING;
}

static void forget(void *state)
{
    struct rw *lock = state;
    for (uint32_t row = 0; row < lock->rows; row++)
        if (is_seated(lock, row))
            leave_seat(seat_at(lock, row));
}

const struct protocol lgi_rw = {
    .info = {"rw", "readers share no cache line, and writers do not starve", LG_TRAIT_SHARED, 0},
    .size = size,
    .init = init,
    .forget = forget,
    .acquire = acquire,
    .try_acquire = try_acquire,
    .release = release,
    .acquire_shared = acquire_shared,
    .try_acquire_shared = try_acquire_shared,
    .release_shared = release_shared,
    .occupancy = occupancy,
};
