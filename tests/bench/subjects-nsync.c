#include <nsync.h>

#include "loops.h"

static APART nsync_cv condition;

static void peer_init(void *lock, const struct load *load)
{
    (void)load;
    nsync_mu_init(lock);
}

static void peer_wait(void *lock)
{
    nsync_cv_wait(&condition, lock);
}

static void peer_signal(void *lock)
{
    (void)lock;
    nsync_cv_signal(&condition);
}

CALL(peer, acquire, nsync_mu, nsync_mu_lock(lock))
CALL(peer, release, nsync_mu, nsync_mu_unlock(lock))
CALL(peer_read, acquire, nsync_mu, nsync_mu_rlock(lock))
CALL(peer_read, release, nsync_mu, nsync_mu_runlock(lock))
PING_PONG_LOOP(peer)
SUBJECT(peer, "nsync", nsync_mu, peer_read, peer_ping_pong);

const struct subject *const nsync_subjects[] = {&peer_subject, NULL};
