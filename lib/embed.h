/* For a program that links the library's objects into itself, as lg-run's preload does. */
#ifndef LG_EMBED_H
#define LG_EMBED_H

#include <lockguard.h>

/* Beside lg_init's flags: a free lock keeps no queue node, at the cost of a slower release. */
enum { LGI_LEAVE_NOTHING = 8 };

/*
 * Chooses what zero-filled locks become, whatever the environment says. Call it before the first
 * lock is used. Returns EINVAL for an unknown algorithm.
 */
int lgi_embed_defaults(const char *algorithm, unsigned flags);

/* The bytes that each lock of this algorithm takes until lg_destroy, beside its own 16. */
size_t lgi_embed_state_size(const lg_algorithm_t *algorithm);

#endif
