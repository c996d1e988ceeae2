/*
 * The calls that mean the same to every program behind the seam. The protocols are compiled with
 * -fsanitize=thread, but linked with these hooks in place of ThreadSanitizer.
 */
#include "seam.h"

#include "base/shadow.h"

bool model_unguarded;

bool model_keeps(struct site *site)
{
    site->reached = true;
    return !site->dropped;
}

bool model_is_guarded(struct site *site)
{
    return model_keeps(site) && !model_unguarded;
}

bool model_cas(struct site *site, const volatile void *object, size_t size, uintptr_t value,
               uintptr_t expected)
{
    return model_atomic(site, object, size, value, expected) == expected;
}

bool lgi_os_sleep(word_t *word, uint32_t expected, const struct deadline *deadline)
{
    return lgi_os_sleep_as(word, expected, EVERY_ROLE, deadline) != TIMED_OUT;
}

void lgi_os_wake(word_t *word)
{
    lgi_os_wake_some(word, EVERY_ROLE, 1);
}

/* No race detector runs here. */
void lgi_shadow_show(const void *bytes, size_t size)
{
    (void)bytes;
    (void)size;
}

static void access_range(const char *address, size_t size, bool is_write, const void *code)
{
    for (; size > sizeof(uint64_t); size -= sizeof(uint64_t), address += sizeof(uint64_t))
        model_plain(address, sizeof(uint64_t), is_write, code);
    model_plain(address, size, is_write, code);
}

#define HOOK(name, parameters, body)                                                               \
    void __tsan_##name parameters;                                                                 \
    void __tsan_##name parameters                                                                  \
    {                                                                                              \
        body;                                                                                      \
    }
#define REPORT(size, is_write) access_range(address, size, is_write, __builtin_return_address(0))
#define HOOKS_FOR(size)                                                                            \
    HOOK(read##size, (void *address), REPORT(size, false))                                         \
    HOOK(write##size, (void *address), REPORT(size, true))                                         \
    HOOK(unaligned_read##size, (void *address), REPORT(size, false))                               \
    HOOK(unaligned_write##size, (void *address), REPORT(size, true))

HOOKS_FOR(1)
HOOKS_FOR(2)
HOOKS_FOR(4)
HOOKS_FOR(8)
HOOKS_FOR(16)
HOOK(read_range, (void *address, size_t size), REPORT(size, false))
HOOK(write_range, (void *address, size_t size), REPORT(size, true))
HOOK(init, (void), return )
HOOK(func_entry, (void *caller), (void)caller)
HOOK(func_exit, (void), return )
