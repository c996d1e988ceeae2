/* What every part of the preload library uses. */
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

typedef const volatile void *lock_address;

/* The call that the program made. Use THIS_CALL in the exported function itself. */
struct call {
    const char *name;
    const void *site;
};
#define THIS_CALL ((struct call){__func__, __builtin_return_address(0)})

#pragma GCC visibility pop

#endif
