/* A spinlock has no room for an owner, so its holds go in the holder's ledger. */
#include "spin.h"

#include "misuse.h"

#include <dlfcn.h>
#include <errno.h>
#include <gnu/libc-version.h>

/*
 * A spinlock is so cheap that one more jump shows. So the uncontended cases are done here, with the
 * two values that glibc uses on this architecture, unless some other library wants to see the
 * calls.
 */
static struct {
    int free, held;
    atomic_bool usable;
} values;

void spin_set_up(void)
{
    pthread_spinlock_t sample;
    next.pthread_spin_init(&sample, PTHREAD_PROCESS_PRIVATE);
    values.free = sample;
    next.pthread_spin_lock(&sample);
    values.held = sample;
    next.pthread_spin_unlock(&sample);

    struct dl_find_object glibc, found;
    bool next_is_glibc = _dl_find_object((void *)gnu_get_libc_version(), &glibc) == 0 &&
                         _dl_find_object((void *)next.pthread_spin_lock, &found) == 0 &&
                         glibc.dlfo_link_map == found.dlfo_link_map;
    values.usable = next_is_glibc; /* pairs with the loads in lock and unlock */
}

static bool is_free(const pthread_spinlock_t *lock)
{
    return __atomic_load_n(lock, __ATOMIC_RELAXED) == values.free;
}

EXPORT int pthread_spin_init(pthread_spinlock_t *lock, int pshared)
{
    preload_ready();
    holds_forget(lock);
    return next.pthread_spin_init(lock, pshared);
}

EXPORT int pthread_spin_destroy(pthread_spinlock_t *lock)
{
    preload_ready();
    holds_forget(lock);
    return next.pthread_spin_destroy(lock);
}

static OUT_OF_LINE int lock_then_record(pthread_spinlock_t *lock)
{
    preload_ready();
    return holds_add_if_taken(lock, next.pthread_spin_lock(lock));
}

EXPORT int pthread_spin_lock(pthread_spinlock_t *lock)
{
    if (!LIKELY(values.usable))
        return lock_then_record(lock);
    /* Pairs with the store that frees the lock, ours or glibc's. */
    int expected = values.free;
    if (!LIKELY(__atomic_compare_exchange_n(lock, &expected, values.held, false, __ATOMIC_ACQUIRE,
                                            __ATOMIC_RELAXED)))
        return lock_then_record(lock);
    return holds_add_if_taken(lock, 0);
}

EXPORT int pthread_spin_trylock(pthread_spinlock_t *lock)
{
    preload_ready();
    return holds_add_if_taken(lock, next.pthread_spin_trylock(lock));
}

static OUT_OF_LINE int unlock_with_care(pthread_spinlock_t *lock, struct call call)
{
    preload_ready();
    if (!holds_remove(lock)) {
        struct misuse misuse = {.call = call, .lock = lock, .type = LOCK_SPIN};
        if (!is_free(lock)) {
            misuse.state = STATE_HELD;
            misuse.holder = holds_find_holder(lock);
        }
        if (!misuse_judge(&misuse))
            return EPERM;
        holds_take_over(lock); /* finds nothing if the holder is another process */
    }
    return next.pthread_spin_unlock(lock);
}

EXPORT int pthread_spin_unlock(pthread_spinlock_t *lock)
{
    if (!LIKELY(values.usable && holds_remove_quick(lock)))
        return unlock_with_care(lock, THIS_CALL);
    __atomic_store_n(lock, values.free, __ATOMIC_RELEASE); /* pairs with the next acquire */
    return 0;
}
