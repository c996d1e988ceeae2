#include "text.h"

#include <errno.h>
#include <lockguard.h>
#include <stdlib.h>

static const char *cause_of(int error)
{
    switch (error) {
    case EDEADLK:
        return "this thread holds it already (EDEADLK)";
    case EAGAIN:
        return "it has too many users or holds (EAGAIN)";
    case ENOMEM:
        return "out of memory (ENOMEM)";
    default:
        return "it is NULL or destroyed (EINVAL)";
    }
}

static __attribute__((noinline, noreturn)) void fail(const lg_lock_t *lock, int error)
{
    struct text line = LOCAL_TEXT(LONGEST_LINE);
    lgi_text_add(&line, "lockguard: LG_GUARD cannot acquire lock ");
    lgi_text_add_hex(&line, (uintptr_t)lock);
    lgi_text_add(&line, ": ");
    lgi_text_add(&line, cause_of(error));
    lgi_text_print(&line);
    abort();
}

lg_lock_t *lg_guard_begin(lg_lock_t *lock)
{
    int error = lg_acquire(lock);
    if (error)
        fail(lock, error);
    return lock;
}
