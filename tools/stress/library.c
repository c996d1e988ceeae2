#include "library.h"

#include "api/unguarded.h"

#define LIBRARY(prefix)                                                                            \
    {                                                                                              \
        .init = prefix##_init, .destroy = prefix##_destroy,                                        \
        .acquire = {prefix##_acquire, prefix##_acquire_shared},                                    \
        .try_acquire = {prefix##_try_acquire, prefix##_try_acquire_shared},                        \
        .acquire_until = {prefix##_acquire_until, prefix##_acquire_shared_until},                  \
        .release = {prefix##_release, prefix##_release_shared},                                    \
        .set_misuse_handler = prefix##_set_misuse_handler,                                         \
    }

const struct library guarded_library = LIBRARY(lg);
const struct library unguarded_library = LIBRARY(unguarded_lg);
