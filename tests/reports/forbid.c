/* forbid NAME PROGRAM [ARG...]: runs the program in a sandbox that kills it for one system call. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define CALL(name)                                                                                 \
    {                                                                                              \
#name, SYS_##name                                                                          \
    }

/* What reports need, and a program that only locks and forks does not. */
static const struct {
    const char *name;
    unsigned number;
} calls[] = {CALL(fcntl),   CALL(flock), CALL(getcwd), CALL(getpid), CALL(gettid),     CALL(lseek),
             CALL(madvise), CALL(prctl), CALL(socket), CALL(write),  CALL(readlinkat),
#ifdef SYS_readlink
             CALL(readlink)
#endif
};

static int run_without(unsigned number, char **command)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, number, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0)
        execv(command[0], command);
    return 2;
}

/* Without arguments, lists the names. */
int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        if (argc < 3)
            puts(calls[i].name);
        else if (strcmp(argv[1], calls[i].name) == 0)
            return run_without(calls[i].number, argv + 2);
    }
    return argc < 3 ? 0 : 2;
}
