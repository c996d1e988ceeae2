#include "latch.h"

#ifndef LATCH_SPINS
#define LATCH_SPINS 100
#endif

void lgi_latch_await(struct latch *latch)
{
    for (unsigned spins = lgi_os_cpus() > 1 ? LATCH_SPINS : 0; spins > 0; spins--) {
        PAUSE();
        if (LOAD(&latch->state, relaxed) == LATCH_FREE &&
            CAS(&latch->state, LATCH_FREE, LATCH_HELD, acquire)) /* pairs with latch_leave */
            return;
    }
    while (SWAP(&latch->state, LATCH_AWAITED, acquire) != LATCH_FREE) /* pairs with latch_leave */
        lgi_os_sleep(&latch->state, LATCH_AWAITED, NULL);
}
