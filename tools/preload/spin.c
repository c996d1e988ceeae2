/* A spinlock has no room for an owner, so its holds go in the holder's ledger. */
#include "misuse.h"

#include <errno.h>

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

EXPORT int pthread_spin_lock(pthread_spinlock_t *lock)
{
    preload_ready();
    return holds_add_if_taken(lock, next.pthread_spin_lock(lock));
}

EXPORT int pthread_spin_trylock(pthread_spinlock_t *lock)
{
    preload_ready();
    return holds_add_if_taken(lock, next.pthread_spin_trylock(lock));
}

/* The value that means "free" differs between architectures. */
static bool is_free(pthread_spinlock_t *lock)
{
    pthread_spinlock_t fresh;
    next.pthread_spin_init(&fresh, PTHREAD_PROCESS_PRIVATE);
    return __atomic_load_n(lock, __ATOMIC_RELAXED) == fresh;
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
    if (LIKELY(holds_remove_quick(lock)))
        return next.pthread_spin_unlock(lock);
    return unlock_with_care(lock, THIS_CALL);
}
