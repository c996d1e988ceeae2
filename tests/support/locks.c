#include "locks.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define BILLION 1000000000LL

const struct timespec long_ago = {0, 0}, far_ahead = {INT32_MAX, 0};

lg_lock_t *lock_new(unsigned flags)
{
    lg_lock_t *lock = malloc(sizeof *lock);
    REQUIRE(lock);
    memset(lock, 0xa5, sizeof *lock);
    OK(lg_init(lock, tested->name, flags));
    return lock;
}

void lock_end(lg_lock_t *lock)
{
    int result = try_visit(lock);
    if (result != EAGAIN || tested->max_threads == 0) /* actors may have all the places */
        COMPARE(result, ==, 0);
    OK(lg_destroy(lock));
    free(lock);
}

lg_context_t *context_new(lg_lock_t *lock)
{
    lg_context_t *context = NULL;
    OK(lg_context_new(lock, &context));
    REQUIRE(context);
    return context;
}

bool has_read_side(void)
{
    return tested->traits & LG_TRAIT_SHARED;
}

unsigned users(unsigned wanted)
{
    return tested->max_threads && tested->max_threads < wanted ? tested->max_threads : wanted;
}

static long long nanoseconds_of(struct timespec time)
{
    return time.tv_sec * BILLION + time.tv_nsec;
}

struct timespec from_now(clockid_t clock, long milliseconds)
{
    struct timespec now;
    clock_gettime(clock, &now);
    long long then = nanoseconds_of(now) + milliseconds * (BILLION / 1000);
    return (struct timespec){(time_t)(then / BILLION), (long)(then % BILLION)};
}

bool has_passed(clockid_t clock, struct timespec time)
{
    return nanoseconds_of(from_now(clock, 0)) >= nanoseconds_of(time);
}

int acquire_briefly(lg_lock_t *lock)
{
    struct timespec deadline = from_now(CLOCK_MONOTONIC, 1);
    return lg_acquire_until(lock, CLOCK_MONOTONIC, &deadline);
}

int acquire_patiently(lg_lock_t *lock)
{
    return lg_acquire_until(lock, CLOCK_MONOTONIC, &far_ahead);
}

int read_briefly(lg_lock_t *lock)
{
    struct timespec deadline = from_now(CLOCK_MONOTONIC, 1);
    return lg_acquire_shared_until(lock, CLOCK_MONOTONIC, &deadline);
}

int read_patiently(lg_lock_t *lock)
{
    return lg_acquire_shared_until(lock, CLOCK_MONOTONIC, &far_ahead);
}

static int in_and_out(lock_call *acquire, lock_call *release, lg_lock_t *lock)
{
    int error = acquire(lock);
    return error ? error : release(lock);
}

int visit(lg_lock_t *lock)
{
    return in_and_out(lg_acquire, lg_release, lock);
}

int try_visit(lg_lock_t *lock)
{
    return in_and_out(lg_try_acquire, lg_release, lock);
}

int read_visit(lg_lock_t *lock)
{
    return in_and_out(lg_acquire_shared, lg_release_shared, lock);
}

int try_read_visit(lg_lock_t *lock)
{
    return in_and_out(lg_try_acquire_shared, lg_release_shared, lock);
}

int read_often_and_stay(lg_lock_t *lock)
{
    for (int i = 0; i < 200; i++)
        OK(read_visit(lock));
    return lg_acquire_shared(lock);
}

int holds(lg_lock_t *lock)
{
    return lg_is_held(lock);
}

int receive(void *argument)
{
    struct mailbox *mailbox = argument;
    OK(lg_acquire(mailbox->lock));
    while (mailbox->letters == 0)
        OK(lg_cond_wait(&mailbox->cond, mailbox->lock));
    mailbox->letters--;
    return lg_release(mailbox->lock);
}

void deliver(struct mailbox *mailbox, unsigned letters, int (*wake)(lg_cond_t *))
{
    OK(lg_acquire(mailbox->lock));
    mailbox->letters += letters;
    OK(wake(&mailbox->cond));
    OK(lg_release(mailbox->lock));
}

static bool enter_somehow(lg_lock_t *lock, bool shared)
{
    static lock_call *const forms[2][3] = {
        {lg_try_acquire, acquire_briefly, lg_acquire},
        {lg_try_acquire_shared, read_briefly, lg_acquire_shared},
    };
    static const int failures[] = {EBUSY, ETIMEDOUT, 0};
    unsigned form = random_below(8);
    form = form < 2 ? form : 2;
    errno = UNTOUCHED_ERRNO;
    int result = forms[shared][form](lock);
    COMPARE(errno, ==, UNTOUCHED_ERRNO);
    if (result != 0)
        COMPARE(result, ==, failures[form]);
    return result == 0;
}

int work(void *argument)
{
    struct workout *shared = argument;
    unsigned writes = 0;
    for (unsigned round = 0; round < shared->rounds; round++) {
        bool reading = has_read_side() && random_below(2);
        lock_call *release = reading ? lg_release_shared : lg_release;
        if (enter_somehow(shared->lock, reading)) {
            unsigned found = shared->first;
            if (!reading)
                shared->first = found + 1;
            if (random_below(32) == 0)
                breathe(); /* makes the others queue, even on one CPU */
            COMPARE(shared->second, ==, found);
            if (!reading)
                shared->second = found + 1;
            writes += !reading;
            OK(release(shared->lock));
        }
        if (shared->misuse && random_below(4) == 0)
            EXPECT(release(shared->lock), EPERM);
    }
    shared->writes += writes;
    return 0;
}

static void run_workout(struct workout *workout, unsigned threads)
{
    together(users(threads), work, workout);
    COMPARE(workout->second, ==, workout->writes);
}

void work_out(lg_lock_t *lock, unsigned threads, unsigned rounds_each)
{
    run_workout(&(struct workout){.lock = lock, .rounds = rounds_each}, threads);
}

void work_out_with_misuse(lg_lock_t *lock, unsigned threads, unsigned rounds_each)
{
    run_workout(&(struct workout){.lock = lock, .rounds = rounds_each, .misuse = true}, threads);
}
