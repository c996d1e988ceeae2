/*
 * The table of visible readers of BRAVO (Dice and Kogan, 2019), which all rw locks share. A reader
 * that is seated here has not written to its lock. A row is one cache line, and one thread's.
 */
#ifndef LG_SEATS_H
#define LG_SEATS_H

#include "lockword.h"
#include "protocol.h"

#ifndef SEAT_ROWS
#define SEAT_ROWS 1024
#endif
#ifndef SEATS_IN_ROW
#define SEATS_IN_ROW 8
#endif

extern INTERNAL struct seats {
    OWN_LINE word_t rows_in_use; /* only grows */
    OWN_LINE seat_t all[SEAT_ROWS * SEATS_IN_ROW];
} lgi_seats;

void lgi_seats_open_row(uint32_t row);
/* Whether any seat but `except` has a reader of this lock. */
bool lgi_seats_have(const struct lockword *lock, const seat_t *except);
/* Empties the seats that readers of an earlier lock at this address never left. */
void lgi_seats_sweep(const struct lockword *lock);

/* A writer's search makes its lock do without seats for nine times as long as it took. */
void lgi_seats_note_search(const struct lockword *lock, int64_t began);
bool lgi_seats_are_inhibited(const struct lockword *lock);

/* `user` is as in base/roster.h. */
static inline seat_t *seat_for(uintptr_t user, uint32_t column)
{
    uint32_t row = (uint32_t)user % SEAT_ROWS;
    if (UNLIKELY(row >= LOAD(&lgi_seats.rows_in_use, seq_cst))) /* pairs with lgi_seats_have */
        lgi_seats_open_row(row);
    return &lgi_seats.all[row * SEATS_IN_ROW + column % SEATS_IN_ROW];
}

static inline int seat_leave(struct lockword *lock, seat_t *seat)
{
    uint32_t pokes = pokes_before(lock);
    bool is_watched = LOAD(&lock->state, relaxed) & WORD_WATCHED;
    STORE(seat, NULL, release); /* pairs with lgi_seats_have */
    return UNLIKELY(is_watched) || was_poked(lock, pokes) ? lgi_lockword_wake_watcher(lock) : 0;
}

#endif
