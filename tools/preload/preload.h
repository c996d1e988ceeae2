/* What every part of the preload library uses: the settings, and the functions that it wraps. */
#ifndef PRELOAD_PRELOAD_H
#define PRELOAD_PRELOAD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

#pragma GCC visibility push(hidden)

#define EXPORT __attribute__((visibility("default")))
#define OUT_OF_LINE __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

#if __has_attribute(copy)
#define ALIAS_OF(name) __attribute__((alias(#name), copy(name)))
#else
#define ALIAS_OF(name) __attribute__((alias(#name)))
#endif

/* A second name that programs linked before glibc 2.34 may use. */
#define EXPORT_OLD_NAME(name) EXPORT extern __typeof__(name) __##name ALIAS_OF(name)

/* The call that the program made. Use THIS_CALL in the exported function itself. */
struct call {
    const char *name;
    const void *site;
};
#define THIS_CALL ((struct call){__func__, __builtin_return_address(0)})

struct policy {
    bool check, allow_handoff, quiet, abort, json;
    bool handoff_possible;   /* by an option or a suppression, or because the check is off */
    struct session *session; /* NULL without lg-run */
};
extern struct policy policy;

#define NEXT_FUNCTIONS(X)                                                                          \
    X(pthread_mutex_lock)                                                                          \
    X(pthread_mutex_trylock)                                                                       \
    X(pthread_mutex_clocklock)                                                                     \
    X(pthread_mutex_unlock)                                                                        \
    X(pthread_mutex_destroy)                                                                       \
    X(pthread_cond_wait)                                                                           \
    X(pthread_cond_timedwait)                                                                      \
    X(pthread_cond_clockwait)                                                                      \
    X(pthread_cond_signal)                                                                         \
    X(pthread_cond_broadcast)                                                                      \
    X(pthread_rwlock_init)                                                                         \
    X(pthread_rwlock_destroy)                                                                      \
    X(pthread_rwlock_rdlock)                                                                       \
    X(pthread_rwlock_tryrdlock)                                                                    \
    X(pthread_rwlock_timedrdlock)                                                                  \
    X(pthread_rwlock_clockrdlock)                                                                  \
    X(pthread_rwlock_unlock)                                                                       \
    X(pthread_spin_init)                                                                           \
    X(pthread_spin_destroy)                                                                        \
    X(pthread_spin_lock)                                                                           \
    X(pthread_spin_trylock)                                                                        \
    X(pthread_spin_unlock)

/* glibc keeps these in a second version, for a condition variable of an older layout. */
#define OLD_COND_FUNCTIONS(X)                                                                      \
    X(pthread_cond_wait) X(pthread_cond_timedwait) X(pthread_cond_signal) X(pthread_cond_broadcast)

#define NEXT_POINTER(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */

/* The definitions that ours hide. Valid after preload_ready(). */
extern struct next_functions {
    NEXT_FUNCTIONS(NEXT_POINTER)
    struct {
        OLD_COND_FUNCTIONS(NEXT_POINTER)
    } old;
    pid_t (*fork)(void), (*bare_fork)(void);
    void (*exit_at_once)(int);
} next;

extern atomic_bool preload_is_ready;
void preload_set_up(void);

/* Other libraries' constructors take locks before ours has run, so every wrapper asks. */
static inline void preload_ready(void)
{
    /* Pairs with the store in preload_set_up(). */
    if (!LIKELY(atomic_load_explicit(&preload_is_ready, memory_order_acquire)))
        preload_set_up();
}

/* Each of the two libraries defines these: one keeps glibc's mutexes, the other replaces them. */
void mutex_set_up(void);
void mutex_after_fork(void);

#pragma GCC visibility pop

#endif
