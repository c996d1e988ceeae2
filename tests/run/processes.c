/* Locks across fork and exec, in a sandbox, and at the two ends of a process's life. */
#include "kinds.h"

#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { LOCK_FILE = 9 };

static void *map_lock(int flags, int file)
{
    void *lock = mmap(NULL, sizeof(union any_lock), PROT_READ | PROT_WRITE, flags, file, 0);
    EXPECT(lock != MAP_FAILED);
    return lock;
}

static void *held_lock(int flags, int file, int pshared)
{
    void *lock = map_lock(flags, file);
    chosen_kind()->init(lock, pshared);
    OK(chosen_kind()->acquire(lock));
    return lock;
}

static void expect_release_frees(void *lock)
{
    OK(chosen_kind()->release(lock));
    OK(chosen_kind()->try(lock));
    OK(chosen_kind()->release(lock));
}

SCENARIO(child_unlocks_parents_hold)
{
    void *lock = held_lock(MAP_SHARED | MAP_ANONYMOUS, -1, PTHREAD_PROCESS_SHARED);
    pid_t child = fork();
    if (child == 0) {
        EXPECT(chosen_kind()->release(lock) == EPERM);
        for (int i = 0; i < 6; i++) /* the parent is no thread that the fork has lost */
            EXPECT(chosen_kind()->try(lock) == EBUSY && usleep(25000) == 0);
        _exit(chosen_kind()->try(lock) != EBUSY);
    }
    expect_child_succeeds(child);
    expect_release_frees(lock);
}

SCENARIO(correct_child_unlocks_its_copy)
{
    void *lock = held_lock(MAP_PRIVATE | MAP_ANONYMOUS, -1, PTHREAD_PROCESS_SHARED);
    for (int generation = 0; generation < 2; generation++) {
        pid_t child = fork();
        if (child != 0) {
            expect_child_succeeds(child);
            break;
        }
    }
    expect_release_frees(lock);
}

/* The lock is private, though its memory is not. */
SCENARIO(correct_child_leaves_lock_alone)
{
    void *lock = held_lock(MAP_SHARED | MAP_ANONYMOUS, -1, PTHREAD_PROCESS_PRIVATE);
    union any_lock before;
    memcpy(&before, lock, sizeof before);
    pid_t child = fork();
    if (child == 0)
        exit(0);
    expect_child_succeeds(child);
    OK(memcmp((char *)&before, lock, sizeof before));
    EXPECT(in_other_thread(chosen_kind()->try, lock) == EBUSY);
    expect_release_frees(lock);
}

static void make_lock_file(void)
{
    EXPECT(dup2(memfd_create("lock", 0), LOCK_FILE) == LOCK_FILE);
    OK(ftruncate(LOCK_FILE, sizeof(union any_lock)));
}

static int execute(void *scenario)
{
    return execl("/proc/thread-self/exe", "again", scenario, scenario_argument, NULL);
}

static int hold_and_execute(void *scenario)
{
    make_lock_file();
    held_lock(MAP_SHARED, LOCK_FILE, PTHREAD_PROCESS_SHARED);
    return execute(scenario);
}

SCENARIO(release_lock_in_file)
{
    expect_release_frees(map_lock(MAP_SHARED, LOCK_FILE));
}

SCENARIO(correct_exec)
{
    OK(hold_and_execute("release_lock_in_file"));
}

SCENARIO(correct_exec_by_thread)
{
    OK(in_other_thread(hold_and_execute, "release_lock_in_file"));
}

SCENARIO(unlock_lock_in_file)
{
    EXPECT(chosen_kind()->release(map_lock(MAP_SHARED, LOCK_FILE)) == EPERM);
}

/* An exec alone gives no benefit of the doubt. */
SCENARIO(other_program_unlocks)
{
    make_lock_file();
    void *lock = held_lock(MAP_SHARED, LOCK_FILE, PTHREAD_PROCESS_SHARED);
    pid_t child = fork();
    if (child == 0)
        _exit(execute("unlock_lock_in_file"));
    expect_child_succeeds(child);
    expect_release_frees(lock);
}

SCENARIO(gate_between_processes)
{
    void *gate = held_lock(MAP_SHARED | MAP_ANONYMOUS, -1, PTHREAD_PROCESS_SHARED);
    for (int round = 0; round < 3; round++) {
        pid_t child = fork();
        if (child == 0)
            _exit(chosen_kind()->release(gate) != EPERM);
        expect_child_succeeds(child);
        OK(chosen_kind()->acquire(gate));
    }
    /* The last refusal is used up. */
    struct timespec soon = from_now(CLOCK_REALTIME, 50);
    EXPECT(pthread_mutex_timedlock(gate, &soon) == ETIMEDOUT);
}

#define ALLOW(call)                                                                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)

/* What glibc needs for locks, for threads on stacks that they are given, for fork and for exit. */
static void enter_sandbox(void)
{
    struct sock_filter filter[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                   ALLOW(futex),
                                   ALLOW(clone),
                                   ALLOW(clone3),
                                   ALLOW(rseq),
                                   ALLOW(set_robust_list),
                                   ALLOW(rt_sigprocmask),
                                   ALLOW(rt_sigaction),
                                   ALLOW(wait4),
                                   ALLOW(exit),
                                   ALLOW(exit_group),
                                   BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS)};
    OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    OK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
             &(struct sock_fprog){sizeof filter / sizeof *filter, filter}));
}

enum { CROWD = 80, NESTED = 100 };
static void *nested[NESTED];
static pthread_barrier_t all_here;

static void *crowd_in(void *lock)
{
    OK(chosen_kind()->acquire(lock));
    OK(chosen_kind()->release(lock));
    pthread_barrier_wait(&all_here);
    for (int i = 0; i < 10; i++) {
        OK(chosen_kind()->exclude(lock));
        OK(chosen_kind()->release(lock));
    }
    return NULL;
}

static void release_nested(void)
{
    for (size_t i = 0; i < NESTED; i++)
        OK(chosen_kind()->release(nested[i]));
}

SCENARIO(correct_in_sandbox)
{
    static _Alignas(64) char stacks[CROWD][160 * 1024];
    pthread_t threads[CROWD];
    pthread_attr_t attributes;
    void *lock = new_lock();
    OK(pthread_attr_init(&attributes));
    OK(pthread_barrier_init(&all_here, NULL, CROWD));
    void *volatile heap = malloc(64); /* pthread_create allocates */
    free(heap);
    enter_sandbox();
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < CROWD; i++) {
            OK(pthread_attr_setstack(&attributes, stacks[i], sizeof stacks[i]));
            OK(pthread_create(&threads[i], &attributes, crowd_in, lock));
        }
        for (size_t i = 0; i < CROWD; i++)
            OK(pthread_join(threads[i], NULL));
    }
    for (size_t i = 0; i < NESTED; i++)
        OK(chosen_kind()->acquire(nested[i] = new_lock()));
    pid_t child = fork();
    release_nested();
    if (child != 0)
        expect_child_succeeds(child);
}

SCENARIO(correct_without_memory)
{
    void *lock = new_lock(), *other = new_lock();
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}));
    OK(chosen_kind()->try(other));
    OK(chosen_kind()->acquire(lock));
    expect_release_frees(lock);
    OK(chosen_kind()->release(other));
}

static int wait_to_be_cancelled(void *lock)
{
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    return chosen_kind()->exclude(lock);
}

static int wait_and_leave(void *lock)
{
    OK(chosen_kind()->exclude(lock));
    return chosen_kind()->release(lock);
}

SCENARIO(correct_asynchronous_cancel)
{
    void *lock = new_lock();
    for (int round = 0; round < 3; round++) {
        OK(chosen_kind()->acquire(lock));
        pthread_t victim = start_waiter(wait_to_be_cancelled, lock);
        OK(pthread_cancel(victim));
        OK(pthread_join(victim, NULL));
        pthread_t waiter = start_waiter(wait_and_leave, lock);
        OK(chosen_kind()->release(lock));
        finish_waiter(waiter);
    }
}

static bool first_thread_is_exiting;

/* From glibc 2.43 this fails in the exit handlers that follow the first thread's pthread_exit. */
__attribute__((visibility("default"))) int pthread_getcpuclockid(pthread_t thread_id,
                                                                 clockid_t *clock_id)
{
    if (first_thread_is_exiting)
        return ESRCH;
    return ((__typeof__(pthread_getcpuclockid) *)dlsym(RTLD_NEXT, __func__))(thread_id, clock_id);
}

static void use_lock_at_exit(void)
{
    first_thread_is_exiting = true;
    void *lock = new_lock();
    for (int round = 0; round < 2; round++) {
        OK(chosen_kind()->acquire(lock));
        expect_release_frees(lock);
    }
}

SCENARIO(correct_exit_handler)
{
    OK(atexit(use_lock_at_exit));
    pthread_exit(NULL);
}

static pthread_mutex_t early = PTHREAD_MUTEX_INITIALIZER;

/* glibc has not yet set `environ` here. */
static void lock_early(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "handoff_from_preinit") == 0)
        OK(pthread_mutex_lock(&early));
}
__attribute__((section(".preinit_array"), used)) static void (*hook)(int, char **) = lock_early;

SCENARIO(handoff_from_preinit)
{
    OK(in_other_thread(mutex_unlock, &early));
}
