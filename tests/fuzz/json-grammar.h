/* A strict reader of JSON, which keeps nothing. */
#ifndef FUZZ_JSON_GRAMMAR_H
#define FUZZ_JSON_GRAMMAR_H

#include <stdbool.h>

/* Whether each line is an object. lg-run writes no spaces, fractions or exponents. */
bool is_json_lines(const char *text);

#endif
