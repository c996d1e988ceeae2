/* The library's life in a process: set-up, fork and exit. */
#include "alone.h"
#include "environment.h"
#include "self.h"
#include "spin.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct next_functions next;
atomic_bool preload_is_ready;

/* If glibc comes before this library, nothing comes next, and no wrapper is ever called. */
static void *find_next(const char *name)
{
    void *function = dlsym(RTLD_NEXT, name);
    return function != NULL ? function : dlsym(RTLD_DEFAULT, name);
}

static void find_next_functions(void)
{
#define FIND(name) next.name = (__typeof__(next.name))find_next(#name);
    NEXT_FUNCTIONS(FIND)
#ifdef OLD_COND_VERSION
/* Before glibc 2.36, dlsym with RTLD_NEXT gives the oldest version. */
#define FIND_BOTH(name)                                                                            \
    next.name = (__typeof__(next.name))dlvsym(RTLD_NEXT, #name, "GLIBC_2.3.2");                    \
    next.old.name = (__typeof__(next.name))dlvsym(RTLD_NEXT, #name, OLD_COND_VERSION);
    OLD_COND_FUNCTIONS(FIND_BOTH)
#endif
    next.fork = (pid_t(*)(void))find_next("fork");
    next.bare_fork = (pid_t(*)(void))find_next("_Fork");
    next.exit_at_once = (void (*)(int))find_next("_exit");
}

/* The first call may come from inside malloc, so nothing here allocates. */
static void set_up_once(void)
{
    int saved_errno = errno;
    environment_read();
    alone_set_up();
    holds_set_up();
    spin_set_up();
    mutex_set_up();
    errno = saved_errno;
    /* Pairs with the load in preload_ready(). */
    atomic_store_explicit(&preload_is_ready, true, memory_order_release);
}

void preload_set_up(void)
{
    /* Outside the once: dlsym takes the loader's lock, whose holder may be waiting for us. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    find_next_functions();
    pthread_once(&once, set_up_once);
}

static void after_fork_in_child(void)
{
    int saved_errno = errno;
    self_after_fork();
    holds_after_fork();
    alone_after_fork();
    mutex_after_fork();
    errno = saved_errno;
}

static pid_t after_fork(pid_t child)
{
    if (child == 0)
        after_fork_in_child();
    else
        self_after_fork();
    return child;
}

/* The fork handlers miss a fork in a constructor that runs before ours, and every _Fork. */
EXPORT pid_t fork(void)
{
    self_before_fork();
    return after_fork(next.fork());
}

EXPORT pid_t _Fork(void)
{
    self_before_fork();
    return after_fork(next.bare_fork());
}

static void summarize_at_exit(int status, void *unused)
{
    (void)status;
    (void)unused;
    misuse_summarize();
}

/* Shells end this way. */
EXPORT void _exit(int status)
{
    preload_ready();
    misuse_summarize();
    next.exit_at_once(status);
    __builtin_unreachable();
}

EXPORT void _Exit(int status)
{
    _exit(status);
}

__attribute__((constructor)) static void start(void)
{
    self_tid();
    pthread_atfork(self_before_fork, self_after_fork, after_fork_in_child);
    /* Unlike atexit, this is tied to no module, and so runs after all their destructors. */
    on_exit(summarize_at_exit, NULL);
}
