/*
 * Threads write to one buffer, which an event loop in another thread drains. Or they activate and
 * delete events: event_del waits on a condition while the event's callback runs.
 */
#include <event2/buffer.h>
#include <event2/event.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stddef.h>

#include "../../tools/common/measure.h"
#include "libevent-locks.h"
#include "load.h"

enum { MESSAGE_SIZE = 32, CALLBACK_STEPS = 500, MOST_BUFFERED = 1 << 16 };

struct client {
    _Alignas(64) struct event *event;
    sem_t called;
    atomic_bool in_callback;
};

static struct event_base *base;
static struct evbuffer *buffer;
static struct event *drainer;
static struct client clients[MOST_THREADS];
static unsigned client_count;
static pthread_t loop_thread;
static uint64_t served; /* by the loop's thread alone */

static void drain(evutil_socket_t socket, short what, void *argument)
{
    unsigned char message[MESSAGE_SIZE];

    (void)socket, (void)what, (void)argument;
    for (int size; (size = evbuffer_remove(buffer, message, sizeof message)) != 0; served++)
        REQUIRE(size == MESSAGE_SIZE && message[0] == message[MESSAGE_SIZE - 1]);
}

static void write_message(unsigned thread)
{
    unsigned char message[MESSAGE_SIZE] = {(unsigned char)thread};

    message[MESSAGE_SIZE - 1] = message[0];
    while (evbuffer_get_length(buffer) > MOST_BUFFERED)
        sched_yield();
    REQUIRE(evbuffer_add(buffer, message, sizeof message) == 0);
    event_active(drainer, 0, 0);
}

static void call_back(evutil_socket_t socket, short what, void *argument)
{
    struct client *client = argument;

    (void)socket, (void)what;
    atomic_store_explicit(&client->in_callback, true, memory_order_relaxed);
    sem_post(&client->called);
    busy_work(served++, CALLBACK_STEPS);
    sched_yield(); /* so that the client gets to wait on one CPU too */
    atomic_store_explicit(&client->in_callback, false, memory_order_relaxed);
}

static void activate_and_delete(unsigned thread)
{
    struct client *client = &clients[thread];

    event_active(client->event, 0, 0);
    REQUIRE(sem_wait(&client->called) == 0);
    REQUIRE(event_del(client->event) == 0);
    REQUIRE(!atomic_load_explicit(&client->in_callback, memory_order_relaxed));
}

static void *run_loop(void *argument)
{
    REQUIRE(event_base_loop(base, EVLOOP_NO_EXIT_ON_EMPTY) == 0);
    return argument;
}

static void set_up(bool with_lockguard, unsigned threads)
{
    REQUIRE((with_lockguard ? libevent_use_lockguard() : evthread_use_pthreads()) == 0);
    base = event_base_new();
    buffer = evbuffer_new();
    REQUIRE(base && buffer && evbuffer_enable_locking(buffer, NULL) == 0);
    drainer = event_new(base, -1, 0, drain, NULL);
    REQUIRE(drainer != NULL);
    client_count = threads;
    for (struct client *client = clients; client < clients + client_count; client++) {
        client->event = event_new(base, -1, 0, call_back, client);
        REQUIRE(client->event && sem_init(&client->called, 0, 0) == 0);
    }
    REQUIRE(pthread_create(&loop_thread, NULL, run_loop, NULL) == 0);
}

static void check_that_all_were_served(uint64_t steps)
{
    REQUIRE(event_base_loopexit(base, NULL) == 0);
    pthread_join(loop_thread, NULL);
    REQUIRE(served == steps);
    for (unsigned i = 0; i < client_count; i++)
        event_free(clients[i].event);
    event_free(drainer);
    evbuffer_free(buffer);
    event_base_free(base);
    libevent_global_shutdown();
}

static void *unlock_the_buffer(void *argument)
{
    evbuffer_unlock(buffer);
    return argument;
}

static void *find_it_busy(void *lock)
{
    REQUIRE(lockguard_lock_callbacks.lock(EVTHREAD_TRY, lock) != 0);
    return NULL;
}

static void try_adapter(void)
{
    evbuffer_lock(buffer);
    in_other_thread(unlock_the_buffer, NULL);
    evbuffer_unlock(buffer);

    /* Nothing in libevent's interface leads to a timed wait. */
    const struct evthread_lock_callbacks *locks = &lockguard_lock_callbacks;
    const struct evthread_condition_callbacks *conditions = &lockguard_condition_callbacks;
    void *lock = locks->alloc(0), *condition = conditions->alloc_condition(0);
    uint64_t began = now_ns();
    REQUIRE(lock && condition && locks->lock(EVTHREAD_TRY, lock) == 0);
    REQUIRE(conditions->wait_condition(condition, lock, &(struct timeval){0, 2000}) == 1);
    REQUIRE(now_ns() - began >= 2000000);
    in_other_thread(find_it_busy, lock);
    REQUIRE(locks->unlock(0, lock) == 0);
    conditions->free_condition(condition);
    locks->free(lock, 0);
}

const struct load loads[] = {
    {"buffer", set_up, write_message, check_that_all_were_served, try_adapter},
    {"events", set_up, activate_and_delete, check_that_all_were_served, try_adapter},
    {0},
};
