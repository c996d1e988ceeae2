/*
 * actors KIND,KIND,... SCRIPT...
 *
 * Makes a lock of each kind (see locks.h), and a thread for each script; the first is the main
 * thread's. A script is a list of steps, each a letter and perhaps the number of a lock or thread.
 * Before its last step, a thread prints its number, its process and its id. A call that should
 * block for good, and returns, ends the process with status 3.
 */
#include "locks.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define STEP static __attribute__((noinline))

enum { MOST = 2048, STACK_SIZE = 128 << 10 };

struct any_lock locks[MOST];
static struct any_lock *lock_at[MOST];
static struct actor {
    pthread_t thread;
    char *script;
    _Atomic pid_t id;
    _Atomic bool is_at_end;
} actors[MOST];
static pthread_barrier_t everyone;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static struct any_lock *wanted_in_handler;
static _Atomic long signals_handled;

static void must(bool holds)
{
    if (!holds)
        _exit(3);
}

STEP void take(struct any_lock *lock, enum how how)
{
    must(ANY_ACQUIRE(lock, how) == 0); /* "take" */
}

STEP void block(struct any_lock *lock, enum how how)
{
    must(ANY_ACQUIRE(lock, how) == -1); /* "block" */
}

STEP void join(const struct actor *other)
{
    must(pthread_join(other->thread, NULL) == EINTR); /* "join" */
}

STEP void rest(void)
{
    for (;;)
        pause(); /* "rest" */
}

STEP void poll_for_ever(void)
{
    struct epoll_event event;
    must(epoll_wait(epoll_create1(0), &event, 1, -1) == 1); /* "poll" */
}

STEP void await_condition(struct any_lock *lock)
{
    for (;;)
        pthread_cond_wait(&condition, &lock->mutex); /* "condition" */
}

static void block_in_handler(int number)
{
    (void)number;
    block(wanted_in_handler, WRITE);
}

static void count_signal(int number)
{
    (void)number;
    signals_handled++;
}

/* Each signal is handled before the call that sends it returns. */
static void signal_myself(void)
{
    signal(SIGUSR1, count_signal);
    for (long sent = 1;; sent++) {
        raise(SIGUSR1);
        must(signals_handled == sent);
    }
}

/* These sleep as the waiters of a lock do, and are none. */
static void await_other_thing(long which)
{
    static pthread_mutex_t lookalike = PTHREAD_MUTEX_INITIALIZER;
    static pthread_barrier_t barrier;
    sem_t semaphore;
    if (which == 0 && sem_init(&semaphore, 0, 0) == 0) {
        sem_wait(&semaphore);
    } else if (which == 1 && pthread_barrier_init(&barrier, NULL, 2) == 0) {
        pthread_barrier_wait(&barrier);
    } else if (which == 2) {
        lookalike.__data.__lock = 2;
        lookalike.__data.__owner = gettid();
        syscall(SYS_futex, &lookalike, FUTEX_WAIT_PRIVATE, 2, NULL);
    }
    must(false);
}

/* Until the other thread sleeps in its last step, or is gone. */
static void follow(const struct actor *other)
{
    for (char state = 'R'; state != 'S' && state != 'Z'; usleep(200)) {
        char path[64], line[256] = ") Z";
        if (!other->is_at_end)
            continue;
        snprintf(path, sizeof path, "/proc/self/task/%d/stat", other->id);
        int file = open(path, O_RDONLY);
        if (file >= 0 && read(file, line, sizeof line - 1) <= 0)
            strcpy(line, ") Z");
        if (file >= 0)
            close(file);
        state = strrchr(line, ')')[2];
    }
}

static void go_on_in_child(void)
{
    if (fork() != 0)
        rest();
}

static void churn(long count)
{
    for (;;) {
        for (long i = 0; i < count; i++)
            take(lock_at[i], WRITE);
        for (long i = 0; i < count; i++)
            must(any_release(lock_at[i], WRITE) == 0);
    }
}

static void *take_and_release(void *lock)
{
    take(lock, WRITE);
    must(any_release(lock, WRITE) == 0);
    return NULL;
}

static void start_and_join_for_ever(struct any_lock *lock)
{
    for (pthread_t thread;;)
        must(pthread_create(&thread, NULL, take_and_release, lock) == 0 &&
             pthread_join(thread, NULL) == 0);
}

static void announce(struct actor *me)
{
    char line[64];
    me->id = gettid();
    int length = snprintf(line, sizeof line, "%td %d %d\n", me - actors, getpid(), me->id);
    must(write(STDOUT_FILENO, line, (size_t)length) == length);
    me->is_at_end = true;
}

static void *act(void *actor);

static void start(struct actor *actor)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    must(pthread_create(&actor->thread, &attributes, act, actor) == 0);
}

static void perform(char letter, long number)
{
    struct any_lock *lock = lock_at[number];
    /* clang-format off */
    switch (letter) {
    case 'w': take(lock, WRITE); break;
    case 'r': take(lock, READ); break;
    case 'u': must(any_release(lock, WRITE) == 0); break;
    case 'k': *lock = *lock_at[0]; break;
    case '|': pthread_barrier_wait(&everyone); break;
    case 'a': follow(&actors[number]); break;
    case 'b': pthread_cond_broadcast(&condition); break;
    case 'f': go_on_in_child(); break;
    case 'l': flockfile(stderr); break;
    case 'n': start(&actors[number]); break;
    case 'N': prctl(PR_SET_NAME, getenv("NAME")); break;
    /* The last steps. */
    case 'W': block(lock, WRITE); break;
    case 'R': block(lock, READ); break;
    case 'T': block(lock, TIMED); break;
    case 'H': wanted_in_handler = lock; raise(SIGUSR2); break;
    case 'J': join(&actors[number]); break;
    case 'C': await_condition(lock); break;
    case 'O': await_other_thing(number); break;
    case 'F': flockfile(stderr); must(false); break;
    case 'P': rest(); break;
    case 'E': poll_for_ever(); break;
    case 'X': pthread_exit(NULL);
    case 'L': churn(number); break;
    case 'S': signal_myself(); break;
    case 'M': start_and_join_for_ever(lock); break;
    default: must(false);
    }
    /* clang-format on */
}

static void *act(void *actor)
{
    struct actor *me = actor;
    for (char *step = me->script; *step != '\0'; step += strspn(step, " ")) {
        char letter = *step++;
        long number = *step != ' ' ? strtol(step, &step, 10) : 0;
        if (*step == '\0') {
            prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); /* for Yama; a fork does not pass it on */
            announce(me);
        }
        perform(letter, number);
    }
    return NULL;
}

int main(int count, char **words)
{
    if (getenv("PRIVATE"))
        prctl(PR_SET_DUMPABLE, 0);
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = block_in_handler}, NULL);
    size_t index = 0;
    for (char *kind; (kind = strsep(&words[1], ",")) != NULL; index++) {
        lock_at[index] = strstr(kind, "+mapped") == NULL
                             ? &locks[index]
                             : mmap(NULL, sizeof *locks, PROT_READ | PROT_WRITE,
                                    MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        any_init(lock_at[index], kind);
    }

    /* A script that begins with a dash is started by another's step. */
    unsigned at_once = 0;
    for (int i = 2; i < count; i++) {
        actors[i - 2].script = words[i] + (words[i][0] == '-');
        at_once += words[i][0] != '-';
    }
    pthread_barrier_init(&everyone, NULL, at_once);
    actors[0].thread = pthread_self();
    for (int i = 3; i < count; i++)
        if (words[i][0] != '-')
            start(&actors[i - 2]);
    act(&actors[0]);
}
