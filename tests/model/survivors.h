/*
 * The file that explains surviving mutants. An entry is one or more lines with a pattern for
 * fnmatch(3) each, and then indented lines with the reason. '#' starts a comment line.
 */
#ifndef MODEL_SURVIVORS_H
#define MODEL_SURVIVORS_H

#include <stdbool.h>

/* Exits if the file cannot be read, or has a pattern without a reason. */
void survivors_read(const char *path);
bool survivors_explain(const char *mutant);
void survivors_note(const char *mutant);
/* Prints the patterns that no noted mutant has matched. */
void survivors_print_unused(void);

#endif
