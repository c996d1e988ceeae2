/*
 * Asking for a cache line in order to write it. Only on x86, where the gain has been measured.
 * Shared with the tools.
 */
#ifndef LG_PREFETCH_H
#define LG_PREFETCH_H

#include <stdbool.h>

#if defined(HAVE_SYS_PLATFORM_X86_H) && defined(__x86_64__)
#include <sys/platform/x86.h>

/* The instruction is not in the architecture's baseline. */
#define CAN_PREFETCH_TO_WRITE CPU_FEATURE_PRESENT(PREFETCHW)
#define PREFETCH_TO_WRITE(address) __asm__("prefetchw (%0)" : : "r"(address))
#else
#define CAN_PREFETCH_TO_WRITE false
#define PREFETCH_TO_WRITE(address) ((void)(address))
#endif

#endif
