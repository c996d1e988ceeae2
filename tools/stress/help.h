/* What lg-stress says about itself. */
#ifndef STRESS_HELP_H
#define STRESS_HELP_H

void print_help(void);
void print_algorithms(void);
void print_algorithms_as_json(void);

#endif
