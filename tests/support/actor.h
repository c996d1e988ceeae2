/* Threads that make one call at a time on command, so that a case reads as its schedule. */
#ifndef TESTS_ACTOR_H
#define TESTS_ACTOR_H

#include "harness.h"

#include <pthread.h>
#include <stdatomic.h>

typedef int lock_call(lg_lock_t *lock);
typedef int context_call(lg_context_t *context);
typedef int job_call(void *argument);

struct call {
    lock_call *on_lock;
    context_call *on_context;
    job_call *job;
    void *argument;
};

/* clang-format off */
#define CALL(function, object)                                                                     \
    ((struct call){                                                                                \
        _Generic(function, lock_call *: (function), default: NULL),                                \
        _Generic(function, context_call *: (function), default: NULL),                             \
        _Generic(function, lock_call *: NULL, context_call *: NULL, default: (function)),          \
        (object)})
/* clang-format on */

struct actor;

/* Those that a case has not ended are ended after it. */
struct actor *actor_new(void);
void actor_end(struct actor *actor);
void actors_end(void);

pid_t actor_tid(const struct actor *actor);
pthread_t actor_thread(const struct actor *actor);
bool actor_is_done(const struct actor *actor);
/* Whether it sleeps on a futex within its call. A waiter that does has joined the queue. */
bool actor_sleeps(const struct actor *actor);

/* Begins a call, and returns at once. */
#define START(actor, function, object) actor_start(actor, CALL(function, object))
/* Begins a call that has to wait, and returns once it sleeps. */
#define BLOCK(actor, function, object) (START(actor, function, object), STILL_BLOCKED(actor))
#define STILL_BLOCKED(actor) actor_await_sleep(actor, __FILE__, __LINE__)
/* The same, by a new actor, which it returns. */
#define BLOCKED(function, object) actor_blocked(CALL(function, object), __FILE__, __LINE__)
/* Waits for the result of the call that was begun. */
int finish(struct actor *actor);
/* A whole call. */
#define BY(actor, function, object) (START(actor, function, object), finish(actor))
/* A whole call, by a new thread that has exited on return. */
#define ELSEWHERE(function, object) call_elsewhere(CALL(function, object))
/* Runs a job in `count` threads at once, each with its own random stream. All must return 0. */
void together(unsigned count, job_call *job, void *argument);

void actor_start(struct actor *actor, struct call call);
void actor_await_sleep(struct actor *actor, const char *file, int line);
struct actor *actor_blocked(struct call call, const char *file, int line);
int call_elsewhere(struct call call);

bool thread_sleeps(pid_t tid);
pid_t own_tid(void);

/* Lets other threads run, between two looks at a condition. The case's deadline ends the wait. */
void breathe(void);
#define UNTIL(condition)                                                                           \
    while (!(condition))                                                                           \
    breathe()

#endif
