/* The library and its unguarded build, each behind a shared library's call. */
#include <string.h>

#include "../../lib/unguarded.h"
#include "loops.h"

static void init_with(__typeof__(lg_init) *init, void *lock, const struct load *load)
{
    int error = init(lock, load->algorithm, load->spin ? LG_SPIN : 0);

    if (error)
        fail("cannot make a lock of algorithm %s: %s", load->algorithm, strerror(error));
}

static void guarded_init(void *lock, const struct load *load)
{
    init_with(lg_init, lock, load);
}

static APART lg_cond_t condition;

static void guarded_wait(void *lock)
{
    lg_cond_wait(&condition, lock);
}

static void guarded_signal(void *lock)
{
    (void)lock;
    lg_cond_signal(&condition);
}

CALL(guarded, acquire, lg_lock_t, lg_acquire(lock))
CALL(guarded, release, lg_lock_t, lg_release(lock))
CALL(guarded_read, acquire, lg_lock_t, lg_acquire_shared(lock))
CALL(guarded_read, release, lg_lock_t, lg_release_shared(lock))
PING_PONG_LOOP(guarded)
SUBJECT(guarded, "lockguard", lg_lock_t, guarded_read, guarded_ping_pong);

static void bare_init(void *lock, const struct load *load)
{
    init_with(unguarded_lg_init, lock, load);
}

CALL(bare, acquire, lg_lock_t, unguarded_lg_acquire(lock))
CALL(bare, release, lg_lock_t, unguarded_lg_release(lock))
CALL(bare_read, acquire, lg_lock_t, unguarded_lg_acquire_shared(lock))
CALL(bare_read, release, lg_lock_t, unguarded_lg_release_shared(lock))
SUBJECT(bare, "unguarded", lg_lock_t, bare_read, NULL);

const struct subject *const our_subjects[] = {&guarded_subject, &bare_subject, NULL};
