#include "os.h"

#include "shadow.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's values, spelled out because musl comes without the kernel's headers. */
enum {
    FUTEX_WAKE_PRIVATE = 1 | 128,
    FUTEX_WAIT_UNTIL_PRIVATE = 9 | 128,
    FUTEX_ON_REALTIME = 256,
    MEMBARRIER_RUN = 8,
    MEMBARRIER_REGISTER = 16,
};

/* Returns the errno value, or 0. */
static int call(long number, long a, long b, long c, long d, long f)
{
    WATCH_SCOPE(WATCHED); /* valgrind warns of a thread that is unwatched when the process ends */
    int saved = errno;
    int error = syscall(number, a, b, c, d, 0L, f) < 0 ? errno : 0;
    errno = saved;
    return error;
}

int64_t lgi_os_now(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static int futex_wait_until(word_t *word, uint32_t expected, const struct deadline *deadline)
{
    long operation = FUTEX_WAIT_UNTIL_PRIVATE;
    if (deadline->clock == CLOCK_REALTIME)
        operation |= FUTEX_ON_REALTIME;
    int64_t seconds = deadline->at / SECOND;
#ifdef SYS_futex_time64
    if (seconds > LONG_MAX) {
        int64_t wide[2] = {seconds, deadline->at % SECOND};
        int error = call(SYS_futex_time64, (long)word, operation, (long)expected, (long)wide, -1);
        if (error != ENOSYS && error != EPERM)
            return error;
        seconds = LONG_MAX;
    }
#endif
    long at[2] = {(long)seconds, (long)(deadline->at % SECOND)};
    return call(SYS_futex, (long)word, operation, (long)expected, (long)at, -1);
}

bool lgi_os_sleep(word_t *word, uint32_t expected, const struct deadline *deadline)
{
    if (deadline)
        return futex_wait_until(word, expected, deadline) != ETIMEDOUT;
    call(SYS_futex, (long)word, FUTEX_WAIT_UNTIL_PRIVATE, (long)expected, 0, -1);
    return true;
}

void lgi_os_wake(word_t *word)
{
    call(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, 1, 0, 0);
}

void lgi_os_nap(int64_t nanoseconds)
{
    word_t never = 0;
    lgi_os_sleep(&never, 0, &(struct deadline){CLOCK_MONOTONIC, monotonic_now() + nanoseconds});
}

void lgi_os_yield(void)
{
    call(SYS_sched_yield, 0, 0, 0, 0, 0);
}

static bool membarrier(long command)
{
    return call(SYS_membarrier, command, 0, 0, 0, 0) == 0;
}

bool lgi_os_heavy_fence(void)
{
    /* A constructor that runs before ours finds the process not yet registered. */
    return membarrier(MEMBARRIER_RUN) ||
           (membarrier(MEMBARRIER_REGISTER) && membarrier(MEMBARRIER_RUN));
}

unsigned lgi_os_cpus(void)
{
    static word_t known;
    uint32_t cpus = LOAD(&known, relaxed);
    if (cpus == 0) {
        int saved = errno;
        cpu_set_t allowed;
        /* Failure means more CPUs than the set holds, or a filter: either way assume several. */
        cpus = sched_getaffinity(0, sizeof allowed, &allowed) ? 2 : (uint32_t)CPU_COUNT(&allowed);
        errno = saved;
        STORE(&known, cpus, relaxed);
    }
    return cpus;
}

/* Registering takes microseconds while there is one thread, and milliseconds afterwards. */
__attribute__((constructor(101))) static void prepare_early(void)
{
    membarrier(MEMBARRIER_REGISTER);
    lgi_os_cpus();
}
