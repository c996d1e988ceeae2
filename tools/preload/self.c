#include "self.h"

#include "lib/mappings.h"

#include <errno.h>

/* How many generations of fork() a hold is followed through. */
enum { ANCESTORS = 16 };

THREAD_LOCAL pid_t self_cached_tid = -1;
static THREAD_LOCAL pid_t last_tid, ancestors[ANCESTORS];
static THREAD_LOCAL bool forking;
static THREAD_LOCAL unsigned generation;

/* A thread's CPU clock encodes its id, so this reads glibc's own copy without a system call. */
static pid_t glibc_tid(void)
{
    clockid_t clock = 0;
    pthread_getcpuclockid(pthread_self(), &clock);
    return (pid_t)(~(unsigned)clock >> 3);
}

pid_t self_tid(void)
{
    preload_ready();
    pid_t tid = glibc_tid();
    if (last_tid != tid && last_tid != 0)
        ancestors[generation++ % ANCESTORS] = last_tid;
    last_tid = tid;
    self_cached_tid = forking ? -1 : tid;
    return tid;
}

void self_before_fork(void)
{
    forking = true;
    self_tid();
}

void self_after_fork(void)
{
    forking = false;
    self_tid();
}

static bool is_in_shared_memory(const void *lock)
{
    int saved_errno = errno;
    struct mapping mapping;
    bool shared = lgi_mapping_find(0, (uintptr_t)lock, &mapping, NULL) && mapping.shared;
    errno = saved_errno;
    return shared;
}

bool self_inherited(pid_t owner, const void *lock, bool process_shared)
{
    for (unsigned i = 0; i < generation && i < ANCESTORS; i++)
        if (ancestors[i] == owner)
            return !process_shared || !is_in_shared_memory(lock);
    return false;
}
