/* Reading one value from the command line or the environment. A bad one ends the program. */
#ifndef STRESS_VALUES_H
#define STRESS_VALUES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As in the library, letter case and surrounding spaces do not matter, and '_' equals '-'. */
bool same_name(const char *text, const char *name);

/* The index at which name_at() returns this name. name_at() returns NULL past the last one. */
size_t parse_name(const char *what, const char *text, const char *(*name_at)(size_t index));

uint64_t parse_whole(const char *option, const char *text, uint64_t least, uint64_t most);
double parse_decimal(const char *option, const char *text, double least, double most);

#endif
