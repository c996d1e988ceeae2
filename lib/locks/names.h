/* From the name of an algorithm to its row in the table. */
#ifndef LG_NAMES_H
#define LG_NAMES_H

#include <stddef.h>

/* PROTOCOL_COUNT for an unknown name. */
size_t lgi_algorithm_named(const char *name);
/* For the value of LOCKGUARD_ALGORITHM. A bad one gets a line on stderr, and the default. */
size_t lgi_algorithm_from_setting(const char *value);

#endif
