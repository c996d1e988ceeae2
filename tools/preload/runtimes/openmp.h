/* The simple and nestable locks of any OpenMP runtime, for C and for Fortran. */
#ifndef PRELOAD_RUNTIMES_OPENMP_H
#define PRELOAD_RUNTIMES_OPENMP_H

#include "redirect.h"

extern const struct redirection openmp_redirection __attribute__((visibility("hidden")));

#endif
