#include "actor.h"

#include <fcntl.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MOST_ACTORS 512
#define STACK_SIZE ((size_t)512 * 1024)

/* FUTEX_WAIT_BITSET. Valgrind and the sanitizers make their threads wait with other operations. */
enum { LIBRARY_WAIT = 9 | 128, ON_REALTIME = 256 };

struct actor {
    pthread_t thread;
    pid_t tid;
    unsigned slot;
    sem_t commanded, finished;
    struct call call;
    int result;
    /* Only changed by read-modify-writes, which helgrind does not take for races. */
    atomic_uint started, entered, returned;
};

static struct actor *actors[MOST_ACTORS];

pid_t own_tid(void)
{
    return (pid_t)syscall(SYS_gettid);
}

void breathe(void)
{
    int saved = errno;
    nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
    errno = saved;
}

static void await_post(sem_t *semaphore)
{
    int saved = errno;
    while (sem_wait(semaphore) != 0)
        REQUIRE(errno == EINTR);
    errno = saved;
}

static int make_call(struct call call)
{
    if (call.job)
        return call.job(call.argument);
    errno = UNTOUCHED_ERRNO;
    int result = call.on_lock ? call.on_lock(call.argument) : call.on_context(call.argument);
    COMPARE(errno, ==, UNTOUCHED_ERRNO);
    return result;
}

static void *serve(void *argument)
{
    struct actor *actor = argument;
    actor->tid = own_tid();
    random_start(actor->slot + 1);
    for (;;) {
        sem_post(&actor->finished);
        await_post(&actor->commanded);
        if (!actor->call.on_lock && !actor->call.on_context && !actor->call.job)
            return NULL;
        actor->entered++;
        actor->result = make_call(actor->call);
        actor->returned++;
    }
}

struct actor *actor_new(void)
{
    int saved = errno;
    struct actor *actor = calloc(1, sizeof *actor);
    REQUIRE(actor);
    while (actors[actor->slot])
        REQUIRE(++actor->slot < MOST_ACTORS);
    actors[actor->slot] = actor;
    sem_init(&actor->commanded, 0, 0);
    sem_init(&actor->finished, 0, 0);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    if (pthread_create(&actor->thread, &attributes, serve, actor) != 0) /* large thread-locals */
        COMPARE(pthread_create(&actor->thread, NULL, serve, actor), ==, 0);
    pthread_attr_destroy(&attributes);
    await_post(&actor->finished);
    errno = saved;
    return actor;
}

void actor_end(struct actor *actor)
{
    int saved = errno;
    actor_start(actor, (struct call){0});
    COMPARE(pthread_join(actor->thread, NULL), ==, 0);
    sem_destroy(&actor->commanded);
    sem_destroy(&actor->finished);
    actors[actor->slot] = NULL;
    free(actor);
    errno = saved;
}

void actors_end(void)
{
    for (size_t slot = 0; slot < MOST_ACTORS; slot++)
        if (actors[slot])
            actor_end(actors[slot]);
}

pid_t actor_tid(const struct actor *actor)
{
    return actor->tid;
}

pthread_t actor_thread(const struct actor *actor)
{
    return actor->thread;
}

void actor_start(struct actor *actor, struct call call)
{
    REQUIRE(actor_is_done(actor));
    actor->call = call;
    actor->started++;
    sem_post(&actor->commanded);
}

int finish(struct actor *actor)
{
    await_post(&actor->finished);
    return actor->result;
}

bool actor_is_done(const struct actor *actor)
{
    return actor->returned == actor->started;
}

static bool read_task_file(pid_t tid, const char *name, char *text, size_t size)
{
    snprintf(text, size, "/proc/self/task/%d/%s", (int)tid, name);
    int saved = errno, file = open(text, O_RDONLY);
    ssize_t length = file < 0 ? -1 : read(file, text, size - 1);
    if (file >= 0)
        close(file);
    text[length < 0 ? 0 : length] = '\0';
    errno = saved;
    return length > 0;
}

bool thread_sleeps(pid_t tid)
{
    char text[256];
    /* "NUMBER ADDRESS OPERATION ...". Under an emulator the number is the host's. */
    if (read_task_file(tid, "syscall", text, sizeof text)) {
        char *address = strchr(text, ' '), *operation = address ? strchr(address + 1, ' ') : NULL;
        return operation &&
               (strtoull(operation, NULL, 16) & ~(uint64_t)ON_REALTIME) == LIBRARY_WAIT;
    }
    REQUIRE(read_task_file(tid, "stat", text, sizeof text));
    return strstr(text, ") S ") != NULL;
}

bool actor_sleeps(const struct actor *actor)
{
    return actor->entered == actor->started && thread_sleeps(actor->tid) && !actor_is_done(actor);
}

void actor_await_sleep(struct actor *actor, const char *file, int line)
{
    while (!actor_sleeps(actor)) {
        if (actor_is_done(actor))
            fail_at(file, line, "a call that should wait returned %d", finish(actor));
        breathe();
    }
}

struct actor *actor_blocked(struct call call, const char *file, int line)
{
    struct actor *actor = actor_new();
    actor_start(actor, call);
    actor_await_sleep(actor, file, line);
    return actor;
}

int call_elsewhere(struct call call)
{
    struct actor *actor = actor_new();
    actor_start(actor, call);
    int result = finish(actor);
    actor_end(actor);
    return result;
}

void together(unsigned count, job_call *job, void *argument)
{
    struct actor *crowd[MOST_ACTORS];
    for (unsigned i = 0; i < count; i++)
        crowd[i] = actor_new();
    for (unsigned i = 0; i < count; i++)
        START(crowd[i], job, argument);
    for (unsigned i = 0; i < count; i++) {
        COMPARE(finish(crowd[i]), ==, 0);
        actor_end(crowd[i]);
    }
}
