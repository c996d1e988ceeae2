/* Suppression files. */
#ifndef FUZZ_RULES_H
#define FUZZ_RULES_H

#include <stdbool.h>

bool any_rule(void);
bool pasted_name(void);
bool utf16_file(void);

#endif
