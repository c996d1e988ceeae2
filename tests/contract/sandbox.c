/* A kernel that refuses system calls, or memory. */
#include "locks.h"
#include "process.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

/* For all threads of this process, and for its children. */
static void answer(long system_call, unsigned action)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (unsigned)system_call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, action),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {LENGTH(steps), steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0 ||
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter) != 0)
        skip("no seccomp filters here");
}

static void refuse(long system_call, unsigned error)
{
    answer(system_call, SECCOMP_RET_ERRNO | error);
    REQUIRE(syscall(system_call, 0L, 0L, 0L) == -1 && errno == (int)error);
}

TEST(membarrier_and_getcpu_are_refused_from_the_start, "once", "heavy fork native")
{
    refuse(SYS_membarrier, ENOSYS);
    refuse(SYS_getcpu, ENOSYS);
    const char *const contended[] = {"env", "-i", "CK_RUN_CASE=stray_releases_under_contention",
                                     own_program(), NULL};
    CONTAINS(output_of(contended), " 0 failed");
}

TEST(membarrier_is_never_called_once_forbidden, "once", "heavy fork native")
{
    answer(SYS_membarrier, SECCOMP_RET_KILL_PROCESS);
    const char *const contended[] = {"env",
                                     "-i",
                                     "LOCKGUARD_MEMBARRIER=0",
                                     "TEST_ALGORITHMS=adaptive rw ticket mcs",
                                     "CK_RUN_CASE=stray_releases_under_contention",
                                     own_program(),
                                     NULL};
    CONTAINS(output_of(contended), " 0 failed");
}

TEST(membarrier_and_getcpu_are_refused_later, "all", "heavy fork native")
{
    lg_lock_t *lock = lock_new(0), *unused = lock_new(0);
    OK(lg_acquire(lock));
    struct actor *sleeper = BLOCKED(visit, lock);
    refuse(SYS_membarrier, EPERM);
    refuse(SYS_getcpu, EPERM);
    OK(lg_release(lock));
    OK(finish(sleeper));
    actor_end(sleeper);
    work_out_with_misuse(unused, 4, rounds(300));
    lock_end(lock);
    lock_end(unused);
}

TEST(no_file_can_be_opened, "hmcs rw", "fork native")
{
    OK(lg_set_misuse_handler(NULL, NULL));
    capture_begin();
    refuse(SYS_openat, EACCES);
    lg_lock_t *lock = lock_new(0);
    EXPECT(lg_release(lock), EPERM);
    CONTAINS(capture_end(), "is not held, at 0x");
    work_out(lock, 4, 100);
    lock_end(lock);
}

TEST(address_space_runs_out, "mcs clh rw", "fork native")
{
    static lg_lock_t locks[100000];
    OK(visit(lock_new(0)));
    struct rlimit limit = {mapped_bytes() + (size_t)1024 * 1024, RLIM_INFINITY};
    if (setrlimit(RLIMIT_AS, &limit) != 0)
        skip("the address space is limited already");
    size_t held = 0;
    int error;
    while ((error = lg_init(&locks[held], tested->name, 0)) == 0 &&
           (error = lg_acquire(&locks[held])) == 0)
        COMPARE(++held, <, LENGTH(locks));
    COMPARE(error, ==, ENOMEM);
    REQUIRE(held > 0 && !lg_is_held(&locks[held]));
    for (size_t i = 0; i < held; i++)
        OK(lg_release(&locks[i]));
    OK(visit(&locks[0]));
}
