/* GLib's mutexes, recursive mutexes, rwlocks and condition waits. */
#ifndef PRELOAD_RUNTIMES_GMUTEX_H
#define PRELOAD_RUNTIMES_GMUTEX_H

#include "redirect.h"

extern const struct redirection glib_redirection __attribute__((visibility("hidden")));

#endif
