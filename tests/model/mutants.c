#include "options.h"
bool run_mutants(const struct options *options)
{
    return !options;
}
