#include "seats.h"

/* So writers spend at most a tenth of the time on searches. */
#ifndef INHIBIT_FACTOR
#define INHIBIT_FACTOR 9
#endif
#define LONGEST_INHIBITION (100 * MILLISECOND)
#define INHIBITION_BITS 8

struct seats lgi_seats;

/* Low bits of the clock. Locks that share an entry only lose some speed. */
static struct {
    OWN_LINE word_t until;
} inhibitions[1 << INHIBITION_BITS];

void lgi_seats_open_row(uint32_t row)
{
    /* Both pair with seats_in_use. */
    for (uint32_t rows; (rows = LOAD(&lgi_seats.rows_in_use, seq_cst)) <= row;)
        (void)CAS(&lgi_seats.rows_in_use, rows, row + 1, seq_cst);
}

static uint32_t seats_in_use(void)
{
    return SEATS_IN_ROW * LOAD(&lgi_seats.rows_in_use, seq_cst); /* pairs with seat_for */
}

bool lgi_seats_have(const struct lockword *lock, const seat_t *except)
{
    /* Pairs with rw_sit and seat_leave. */
    for (uint32_t seat = 0, end = seats_in_use(); seat < end; seat++)
        if (UNLIKELY(LOAD(&lgi_seats.all[seat], seq_cst) == lock) && &lgi_seats.all[seat] != except)
            return true;
    return false;
}

void lgi_seats_sweep(const struct lockword *lock)
{
    for (uint32_t seat = 0, end = seats_in_use(); seat < end; seat++)
        if (LOAD(&lgi_seats.all[seat], relaxed) == lock)
            STORE(&lgi_seats.all[seat], NULL, relaxed);
}

static word_t *inhibition_of(const struct lockword *lock)
{
    return &inhibitions[hash_address(lock, INHIBITION_BITS)].until;
}

void lgi_seats_note_search(const struct lockword *lock, int64_t began)
{
    int64_t now = monotonic_now(), length = INHIBIT_FACTOR * (now - began);
    STORE(inhibition_of(lock), (uint32_t)(now + least(length, LONGEST_INHIBITION)), relaxed);
}

bool lgi_seats_are_inhibited(const struct lockword *lock)
{
    uint32_t until = LOAD(inhibition_of(lock), relaxed);
    if (until == 0)
        return false;
    if (until - (uint32_t)monotonic_now() <= LONGEST_INHIBITION)
        return true;
    STORE(inhibition_of(lock), 0, relaxed); /* or it would come round again with the clock */
    return false;
}
