/*
 * lockguard: locks that refuse an unbalanced unlock. See lockguard(7).
 *
 * Functions return 0 or a positive errno value, and leave errno alone.
 *
 * Copyright 2026 The lockguard authors. SPDX-License-Identifier: MIT
 */
#ifndef LOCKGUARD_H
#define LOCKGUARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LG_VERSION_MAJOR 0
#define LG_VERSION_MINOR 1
#define LG_VERSION_PATCH 0

/* Calling through the GOT saves a jump, which is a tenth of an uncontended acquire. */
#if defined(__has_attribute)
#if __has_attribute(__noplt__)
#define LG_PUBLIC __attribute__((__visibility__("default"), __noplt__))
#endif
#endif
#ifndef LG_PUBLIC
#define LG_PUBLIC __attribute__((__visibility__("default")))
#endif

/* On 32-bit glibc, -D_TIME_BITS=64 changes struct timespec, and so which function must read it. */
#if defined(__USE_TIME_BITS64) && defined(__TIMESIZE) && __TIMESIZE == 32
#define LG_HAS_TWO_TIMESPECS_
#define LG_STRING_(name) #name
#define LG_TIMED_(name) __asm__(LG_STRING_(name) "_time64")
#else
#define LG_TIMED_(name)
#endif

/* The version of the library that is loaded, as "MAJOR.MINOR.PATCH". */
LG_PUBLIC const char *lg_version(void);

/* Locks. All zero bytes are a free lock of the default algorithm. */

typedef struct lg_lock {
    uint64_t lg_private[2] __attribute__((__aligned__(8)));
} lg_lock_t;

/* clang-format off */
#define LG_LOCK_INITIALIZER {{0, 0}}
/* clang-format on */

enum {
    LG_RECURSIVE = 1, /* the holder may acquire again */
    LG_HANDOFF = 2,   /* any thread may release */
    LG_SPIN = 4       /* waiters never sleep */
};

/* How often one holder can hold one lock; the next acquire returns EAGAIN. */
#define LG_RECURSION_MAX 1048575

LG_PUBLIC int lg_init(lg_lock_t *lock, const char *algorithm, unsigned flags);
LG_PUBLIC int lg_destroy(lg_lock_t *lock);

LG_PUBLIC int lg_acquire(lg_lock_t *lock);
LG_PUBLIC int lg_try_acquire(lg_lock_t *lock);
LG_PUBLIC int lg_acquire_until(lg_lock_t *lock, clockid_t clock, const struct timespec *deadline)
    LG_TIMED_(lg_acquire_until);
LG_PUBLIC int lg_release(lg_lock_t *lock);

LG_PUBLIC int lg_acquire_shared(lg_lock_t *lock);
LG_PUBLIC int lg_try_acquire_shared(lg_lock_t *lock);
LG_PUBLIC int lg_acquire_shared_until(lg_lock_t *lock, clockid_t clock,
                                      const struct timespec *deadline)
    LG_TIMED_(lg_acquire_shared_until);
LG_PUBLIC int lg_release_shared(lg_lock_t *lock);

/* Whether the calling thread holds the lock, in either mode. */
LG_PUBLIC bool lg_is_held(const lg_lock_t *lock);

/* Conditions. All zero bytes are ready for use, and there is nothing to destroy. */

typedef struct lg_cond {
    uint64_t lg_private __attribute__((__aligned__(8)));
} lg_cond_t;

/* clang-format off */
#define LG_COND_INITIALIZER {0}
/* clang-format on */

LG_PUBLIC int lg_cond_wait(lg_cond_t *cond, lg_lock_t *lock);
LG_PUBLIC int lg_cond_wait_until(lg_cond_t *cond, lg_lock_t *lock, clockid_t clock,
                                 const struct timespec *deadline) LG_TIMED_(lg_cond_wait_until);
LG_PUBLIC int lg_cond_signal(lg_cond_t *cond);
LG_PUBLIC int lg_cond_broadcast(lg_cond_t *cond);

/* Contexts: a holder that is not a thread, such as a fiber or a token. It belongs to one lock. */

typedef struct lg_context lg_context_t;

LG_PUBLIC int lg_context_new(lg_lock_t *lock, lg_context_t **context);
LG_PUBLIC int lg_context_free(lg_context_t *context);

LG_PUBLIC int lg_context_acquire(lg_context_t *context);
LG_PUBLIC int lg_context_try_acquire(lg_context_t *context);
LG_PUBLIC int lg_context_acquire_until(lg_context_t *context, clockid_t clock,
                                       const struct timespec *deadline)
    LG_TIMED_(lg_context_acquire_until);
LG_PUBLIC int lg_context_release(lg_context_t *context);

LG_PUBLIC int lg_context_acquire_shared(lg_context_t *context);
LG_PUBLIC int lg_context_try_acquire_shared(lg_context_t *context);
LG_PUBLIC int lg_context_acquire_shared_until(lg_context_t *context, clockid_t clock,
                                              const struct timespec *deadline)
    LG_TIMED_(lg_context_acquire_shared_until);
LG_PUBLIC int lg_context_release_shared(lg_context_t *context);

/* Algorithms. */

enum {
    LG_TRAIT_FIFO = 1,   /* admits blocking acquires in arrival order */
    LG_TRAIT_SHARED = 2, /* has read holds */
    LG_TRAIT_NUMA = 4    /* keeps the lock or its readers within a node */
};

typedef struct {
    const char *name, *summary;
    unsigned traits, max_threads; /* 0: no bound */
} lg_algorithm_t;

/* NULL past the end. */
LG_PUBLIC const lg_algorithm_t *lg_algorithm_at(size_t index);
/* NULL for a NULL or destroyed lock. */
LG_PUBLIC const lg_algorithm_t *lg_algorithm_of(const lg_lock_t *lock);

/* Misuse. Later versions may add kinds, and fields at the end of lg_misuse_t. */

typedef enum {
    LG_MISUSE_FREE_LOCK = 1,    /* nobody held the lock */
    LG_MISUSE_OTHER_HOLDER = 2, /* somebody else held it */
    LG_MISUSE_WRONG_MODE = 3    /* the caller held it, in the other mode */
} lg_misuse_kind_t;

typedef struct lg_misuse {
    size_t size; /* of this structure, in the library that is loaded */
    lg_misuse_kind_t kind;
    const char *function; /* the call that was refused, such as "lg_release" */
    const lg_lock_t *lock;
    const lg_context_t *context; /* NULL unless the call went through a context */
    pid_t caller;                /* kernel thread id */
    pid_t holder;                /* the thread that acquired the lock, or 0 if not known */
    const void *call_site;       /* the return address of the refused call */
} lg_misuse_t;

typedef void (*lg_misuse_handler_t)(const lg_misuse_t *misuse, void *data);

/* The handler runs in the offending thread, in place of the log line. NULL restores the log. */
LG_PUBLIC int lg_set_misuse_handler(lg_misuse_handler_t handler, void *data);

/*
 * LG_GUARD(&lock); acquires now and releases at the end of the scope. It has no way to return an
 * error, and going on without the lock would be a data race, so a failed acquire aborts.
 */
#define LG_GUARD(lock) LG_GUARD_NUMBERED_(lock, __COUNTER__)
#define LG_GUARD_NUMBERED_(lock, number) LG_GUARD_NAMED_(lock, number)
#define LG_GUARD_NAMED_(lock, number)                                                              \
    lg_lock_t *const lg_guard_##number __attribute__((__cleanup__(lg_guard_end_), __unused__)) =   \
        lg_guard_begin(lock)

/* The acquire of LG_GUARD: returns its argument, or names the error on stderr and aborts. */
LG_PUBLIC lg_lock_t *lg_guard_begin(lg_lock_t *lock);

static inline __attribute__((__always_inline__)) void lg_guard_end_(lg_lock_t *const *guard)
{
    (void)lg_release(*guard);
    __asm__ __volatile__(""); /* no tail call, so that a report names this scope */
}

#ifdef __cplusplus
}
#endif

#endif
