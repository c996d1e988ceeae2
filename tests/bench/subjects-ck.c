/* Concurrency Kit's spinlocks, all inline. A runner has one node, so it holds one at a time. */
#include <ck_spinlock.h>

#include "loops.h"

static void tas_init(void *lock, const struct load *load)
{
    (void)load;
    ck_spinlock_fas_init((ck_spinlock_fas_t *)lock);
}

CALL(tas, acquire, ck_spinlock_fas_t, ck_spinlock_fas_lock(lock))
CALL(tas, release, ck_spinlock_fas_t, ck_spinlock_fas_unlock(lock))
SUBJECT(tas, "ck-tas", ck_spinlock_fas_t, tas, NULL);

static void ticket_init(void *lock, const struct load *load)
{
    (void)load;
    ck_spinlock_ticket_init(lock);
}

CALL(ticket, acquire, ck_spinlock_ticket_t, ck_spinlock_ticket_lock(lock))
CALL(ticket, release, ck_spinlock_ticket_t, ck_spinlock_ticket_unlock(lock))
SUBJECT(ticket, "ck-ticket", ck_spinlock_ticket_t, ticket, NULL);

static void anderson_init(void *lock, const struct load *load)
{
    unsigned count = 2; /* a power of two takes the faster path */

    while (count < load->threads)
        count *= 2;
    ck_spinlock_anderson_init(lock, allocate(count * sizeof(ck_spinlock_anderson_thread_t)), count);
}

static inline void anderson_acquire(void *lock, void **node)
{
    ck_spinlock_anderson_thread_t *place;

    ck_spinlock_anderson_lock(lock, &place);
    *node = place;
}

CALL(anderson, release, ck_spinlock_anderson_t, ck_spinlock_anderson_unlock(lock, *node))
SUBJECT(anderson, "ck-anderson", ck_spinlock_anderson_t, anderson, NULL);

static void mcs_init(void *lock, const struct load *load)
{
    (void)load;
    ck_spinlock_mcs_init(lock);
}

CALL(mcs, acquire, ck_spinlock_mcs_t, ck_spinlock_mcs_lock(lock, *node))
CALL(mcs, release, ck_spinlock_mcs_t, ck_spinlock_mcs_unlock(lock, *node))
SUBJECT(mcs, "ck-mcs", ck_spinlock_mcs_t, mcs, NULL);

typedef ck_spinlock_clh_t *clh_t;

static void clh_init(void *lock, const struct load *load)
{
    (void)load;
    ck_spinlock_clh_init(lock, allocate(sizeof(ck_spinlock_clh_t)));
}

static inline void clh_release(void *lock, void **node)
{
    ck_spinlock_clh_t *mine = *node;

    (void)lock;
    ck_spinlock_clh_unlock(&mine);
    *node = mine;
}

CALL(clh, acquire, clh_t, ck_spinlock_clh_lock(lock, *node))
SUBJECT(clh, "ck-clh", clh_t, clh, NULL);

/* One cluster. */
typedef struct {
    ck_spinlock_hclh_t *global, *local;
} hclh_t;

static void hclh_init(void *slot, const struct load *load)
{
    hclh_t *lock = slot;

    (void)load;
    ck_spinlock_hclh_init(&lock->global, allocate(sizeof(ck_spinlock_hclh_t)), -1);
    ck_spinlock_hclh_init(&lock->local, allocate(sizeof(ck_spinlock_hclh_t)), 0);
}

static inline void hclh_release(void *lock, void **node)
{
    ck_spinlock_hclh_t *mine = *node;

    (void)lock;
    ck_spinlock_hclh_unlock(&mine);
    *node = mine;
}

CALL(hclh, acquire, hclh_t, ck_spinlock_hclh_lock(&lock->global, &lock->local, *node))
SUBJECT(hclh, "ck-hclh", hclh_t, hclh, NULL);

const struct subject *const ck_subjects[] = {&tas_subject, &ticket_subject, &anderson_subject,
                                             &mcs_subject, &clh_subject,    &hclh_subject,
                                             NULL};
