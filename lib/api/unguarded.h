/*
 * The unguarded build: the library's own source with every remedy compiled out, and with
 * "unguarded_" before every external name so that both can be in one program. It is the baseline
 * for overhead and for showing the damage, and is never installed as a library.
 * Shared with the tools.
 */
#ifndef LG_UNGUARDED_H
#define LG_UNGUARDED_H

#include <lockguard.h>

#define UNGUARDED(function) LG_PUBLIC __typeof__(function) unguarded_##function

UNGUARDED(lg_init);
UNGUARDED(lg_destroy);
UNGUARDED(lg_acquire);
UNGUARDED(lg_try_acquire);
UNGUARDED(lg_acquire_until);
UNGUARDED(lg_release);
UNGUARDED(lg_acquire_shared);
UNGUARDED(lg_try_acquire_shared);
UNGUARDED(lg_acquire_shared_until);
UNGUARDED(lg_release_shared);
UNGUARDED(lg_set_misuse_handler);

#undef UNGUARDED

#endif
