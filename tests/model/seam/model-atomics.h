/*
 * What lib/base/atomics.h includes under LG_MODEL: each atomic access becomes a call that names its
 * place in the source. The model checker and the cache-line simulator both answer these calls.
 */
#ifndef MODEL_ATOMICS_H
#define MODEL_ATOMICS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum site_kind {
    SITE_LOAD,
    SITE_STORE,
    SITE_SWAP,
    SITE_ADD,
    SITE_CAS,
    SITE_FENCE,
    SITE_STEP, /* a call that a mutant leaves out, or a use of GUARDED */
};

struct site {
    const char *file, *function, *text;
    int line;
    enum site_kind kind;
    memory_order order; /* a mutant weakens this */
    bool dropped;       /* or sets this */
    bool reached;
};

/* The linker gathers a pointer to every site in the section model_sites. */
#define SITE(kind, text, order)                                                                    \
    __extension__({                                                                                \
        static struct site site_ = {                                                               \
            __FILE__, __func__, text, __LINE__, kind, memory_order_##order, false, false};         \
        static struct site *entry_ __attribute__((used, section("model_sites"))) = &site_;         \
        &site_;                                                                                    \
    })

/* Returns the value found. `expected` counts for SITE_CAS only. */
uintptr_t model_atomic(struct site *site, const volatile void *object, size_t size, uintptr_t value,
                       uintptr_t expected);
bool model_cas(struct site *site, const volatile void *object, size_t size, uintptr_t value,
               uintptr_t expected);
void model_init(volatile void *object, size_t size, uintptr_t value);
/* A plain access, as reported by the compiler's instrumentation. */
void model_plain(const volatile void *address, size_t size, bool is_write, const void *code);
void model_fence(struct site *site);
void model_light_fence(struct site *site);
void model_pause(void);
/* False for the step that a mutant leaves out. */
bool model_keeps(struct site *site);
bool model_is_guarded(struct site *site);
/* What -DLG_UNGUARDED decides at compile time is decided here, so that one build serves both. */
extern bool model_unguarded;

#undef GUARDED
#define GUARDED model_is_guarded(SITE(SITE_STEP, "GUARDED", relaxed))

#define VALUE_TYPE(object) __typeof__((void)0, *(object))
#define VALUE_SIZE(object) sizeof(VALUE_TYPE(object))
#define AS_BITS(object, value) ((uintptr_t)(VALUE_TYPE(object))(value))
#define ACCESS(kind, text, object, value, order)                                                   \
    model_atomic(SITE(kind, text, order), object, VALUE_SIZE(object), value, 0)
#define MODIFY(kind, text, object, value, order)                                                   \
    __extension__({                                                                                \
        VALUE_TYPE(object) found_ = (VALUE_TYPE(object))ACCESS(kind, text, object, value, order);  \
        found_;                                                                                    \
    })

#define INIT(object, value) model_init(object, VALUE_SIZE(object), AS_BITS(object, value))
#define LOAD(object, order)                                                                        \
    ((VALUE_TYPE(object))ACCESS(SITE_LOAD, "LOAD(" #object ")", object, 0, order))
#define STORE(object, value, order)                                                                \
    ((void)ACCESS(SITE_STORE, "STORE(" #object ")", object, AS_BITS(object, value), order))
#define SWAP(object, value, order)                                                                 \
    MODIFY(SITE_SWAP, "SWAP(" #object ")", object, AS_BITS(object, value), order)
#define FETCH_ADD(object, value, order)                                                            \
    MODIFY(SITE_ADD, "FETCH_ADD(" #object ")", object, AS_BITS(object, value), order)
#define FETCH_SUB(object, value, order)                                                            \
    MODIFY(SITE_ADD, "FETCH_SUB(" #object ")", object, -AS_BITS(object, value), order)
#define CAS(object, expected, desired, order)                                                      \
    model_cas(SITE(SITE_CAS, "CAS(" #object ")", order), object, VALUE_SIZE(object),               \
              AS_BITS(object, desired), AS_BITS(object, expected))
#define FENCE(order) model_fence(SITE(SITE_FENCE, "FENCE", order))
#define LIGHT_FENCE() model_light_fence(SITE(SITE_STEP, "LIGHT_FENCE", relaxed))
#define PAUSE() model_pause()

#endif
