/*
 * Condition variables stay glibc's, with their clocks, process sharing and cancellation. glibc can
 * only wait with a mutex of its own, so a waiter swaps the replaced mutex for a gate: it closes the
 * gate, releases the mutex, and has glibc open the gate once the wait is registered. A signaller
 * first passes the gate, so it cannot fall between the release and the wait.
 */

/* Selects the clean-up handlers that need no personality routine from our private unwinder. */
#undef __EXCEPTIONS

#include "replace.h"

#include "kernel.h"

#include <string.h>
#include <sys/mman.h>

enum { GATE_BITS = 8 };

struct gates {
    struct {
        _Alignas(64) pthread_mutex_t mutex;
    } of[1 << GATE_BITS];
};

static struct gates fallback_gates, *gates = &fallback_gates;

/* In a child, the gates are open even for fork handlers that run before ours. */
void gates_set_up(void)
{
    struct gates *wiped = kernel_allocate(sizeof *wiped);
    if (wiped != NULL && madvise(wiped, sizeof *wiped, MADV_WIPEONFORK) == 0)
        gates = wiped;
}

void mutex_after_fork(void)
{
    if (gates == &fallback_gates)
        memset(gates, 0, sizeof *gates);
}

static pthread_mutex_t *gate_of(const pthread_cond_t *cond)
{
    uint64_t hash = (uint64_t)(uintptr_t)cond * UINT64_C(0x9e3779b97f4a7c15);
    return &gates->of[hash >> (64 - GATE_BITS)].mutex;
}

struct suspension {
    pthread_mutex_t *gate, *mutex;
    unsigned depth;
};

/* Also on cancellation, before the program's own clean-up handlers. */
static void resume(void *argument)
{
    struct suspension *suspension = argument;
    next.pthread_mutex_unlock(suspension->gate);
    replaced_resume(suspension->mutex, suspension->depth);
}

static OUT_OF_LINE int wait_at_gate(const struct wait *wait, struct suspension *suspension)
{
    int error;
    pthread_cleanup_push(resume, suspension);
    error = wait_in_glibc(wait, suspension->gate);
    pthread_cleanup_pop(true);
    return error;
}

int mutex_wait(const struct wait *wait, pthread_mutex_t *mutex, struct call call)
{
    if (!is_replaced(mutex_kind(mutex)))
        return glibc_mutex_wait(wait, mutex, call);
    if (!replaced_claim(mutex, call))
        return EPERM;
    struct suspension suspension = {.gate = gate_of(wait->cond), .mutex = mutex};
    next.pthread_mutex_lock(suspension.gate);
    suspension.depth = replaced_suspend(mutex);
    return wait_at_gate(wait, &suspension);
}

static void pass_gate(const pthread_cond_t *cond)
{
    preload_ready();
    pthread_mutex_t *gate = gate_of(cond);
    /* Pairs with the unlock inside glibc's wait. */
    if (__atomic_load_n(&gate->__data.__lock, __ATOMIC_ACQUIRE) != 0 ||
        (mutex_kind(gate) & KIND_ELIDED)) {
        next.pthread_mutex_lock(gate);
        next.pthread_mutex_unlock(gate);
    }
}

EXPORT int pthread_cond_signal(pthread_cond_t *cond)
{
    pass_gate(cond);
    return next.pthread_cond_signal(cond);
}

EXPORT int pthread_cond_broadcast(pthread_cond_t *cond)
{
    pass_gate(cond);
    return next.pthread_cond_broadcast(cond);
}

EXPORT int cnd_signal(cnd_t *cond)
{
    pass_gate((pthread_cond_t *)cond);
    return c11_result(next.pthread_cond_signal((pthread_cond_t *)cond));
}

EXPORT int cnd_broadcast(cnd_t *cond)
{
    pass_gate((pthread_cond_t *)cond);
    return c11_result(next.pthread_cond_broadcast((pthread_cond_t *)cond));
}

#ifdef OLD_COND_VERSION
EXPORT_OLD_COND(pthread_cond_signal, pthread_cond_t *cond)
{
    pass_gate(cond);
    return next.old.pthread_cond_signal(cond);
}

EXPORT_OLD_COND(pthread_cond_broadcast, pthread_cond_t *cond)
{
    pass_gate(cond);
    return next.old.pthread_cond_broadcast(cond);
}
#endif
