/* The letters of a script: see scenarios.h. */
#include "world.h"

#include "cells.h"
#include "heap.h"

#include "timed.h"

/* In `departures`: a thread that will not acquire again, and one that says so in a read hold. */
enum { DEPARTURE = 1, READING = 1 << 8 };

static NOINLINE int call(const char *name, protocol_step *step, void *lock, struct context *context)
{
    TRACE("calls %s", name);
    int error = step(lock, context);
    cells_leave_stack(__builtin_frame_address(0));
    TRACE("%s returns %d", name, error);
    return error;
}

static int acquire_until(void *lock, struct context *context, const struct deadline *deadline)
{
    if (world.gate)
        return lgi_try_until(world.gate, world.protocol->try_acquire, lock, context, deadline);
    return world.protocol->acquire_until(lock, context, deadline);
}

static int acquire_soon(void *lock, struct context *context)
{
    static const int64_t waits[] = {MILLISECOND * 3 / 4, 4 * MILLISECOND, 8 * MILLISECOND};
    int64_t wait = waits[search_choose(CHOICE_FREE, sizeof waits / sizeof *waits)];
    remember((uint64_t)wait);
    struct deadline deadline = {CLOCK_MONOTONIC, monotonic_now() + wait};
    int error = acquire_until(lock, context, &deadline);
    expect(error != ETIMEDOUT || time_left(&deadline) <= 0, "times out early");
    return error;
}

static int acquire_in_a_day(void *lock, struct context *context)
{
    return acquire_until(lock, context, &(struct deadline){CLOCK_MONOTONIC, 86400 * SECOND});
}

static protocol_step *acquire_step(char letter, bool shared)
{
    if (letter == 'd' || letter == 'f')
        return letter == 'd' ? acquire_soon : acquire_in_a_day;
    if (letter == 't' || letter == 'u')
        return shared ? world.protocol->try_acquire_shared : world.protocol->try_acquire;
    return shared ? world.protocol->acquire_shared : world.protocol->acquire;
}

static bool acquire(char letter, bool shared, void *lock)
{
    if (world.gate && !strchr("tudf", letter))
        lgi_pass_gate(world.gate, this_actor()->context);
    int error = call("acquire", acquire_step(letter, shared), lock, this_actor()->context);
    unsigned most = world.protocol->info.max_threads;
    expect(error == 0 || (error == EBUSY && strchr("tu", letter)) ||
               (error == ETIMEDOUT && letter == 'd') ||
               (error == EAGAIN && most != 0 && schedule.thread_count > most),
           "gets a wrong result from an acquire");
    return error == 0;
}

static int release(bool shared, void *lock, struct context *context)
{
    return call("release", shared ? world.protocol->release_shared : world.protocol->release, lock,
                context);
}

static void release_stray(bool shared)
{
    TRACE("does not hold what it now releases");
    this_thread()->if_stuck = FOUND_STRAY_STUCK;
    int error = release(shared, world.lock, this_actor()->context);
    this_thread()->if_stuck = FOUND_LATER_STUCK;
    expect(error == EPERM, "gets away with a stray release");
}

static void use_data(bool shared)
{
    model_plain(world.data, sizeof *world.data, !shared, __builtin_return_address(0));
}

static void enter_section(bool shared)
{
    take_turn(&world.section_order);
    ++*(shared ? &world.readers : &world.writers);
    if (world.writers > 1 || (world.writers && world.readers))
        schedule_find(FOUND_EXCLUSION, "enters while another thread is inside");
    use_data(shared);
}

static void leave_section(bool shared, struct context *context)
{
    if (world.lingers)
        lgi_os_nap(0);
    else
        schedule_step(NULL);
    use_data(shared);
    take_turn(&world.section_order);
    --*(shared ? &world.readers : &world.writers);
    expect(release(shared, world.lock, context) == 0, "has its release refused");
}

static void await_those_who_never_wait(void)
{
    for (struct actor *other = world.actors; other < world.actors + schedule.thread_count; other++)
        while (!other->finished && strspn(other->script, "tud") == strcspn(other->script, " "))
            schedule_wait(THREAD_SLEEPS, other);
}

static enum occupancy settled_occupancy(void *lock)
{
    enum occupancy occupancy;
    while ((occupancy = world.protocol->occupancy(lock)) == LOCK_SETTLING)
        lgi_os_nap(0);
    return occupancy;
}

static void dispose_of(void *lock)
{
    if (world.protocol->destroy)
        world.protocol->destroy(lock);
    lgi_free(lock, state_size(world.protocol));
}

void destroy(void *lock)
{
    TRACE("destroys the lock");
    expect(settled_occupancy(lock) == LOCK_FREE, "cannot destroy a free lock");
    dispose_of(lock);
}

/* During a thread's last hold: whether it is the last of all. Only the lock orders these. */
static bool depart_holding(bool shared)
{
    this_actor()->departed = true;
    uint32_t found = FETCH_ADD(&world.departures, DEPARTURE + (shared ? READING : 0), acquire);
    return found % READING == schedule.thread_count - 1 && !(shared && found >= READING);
}

void depart(void)
{
    this_actor()->departed = true;
    FETCH_ADD(&world.departures, DEPARTURE, release); /* pairs with both other uses */
}

/* Nothing but the lock's occupancy orders the last release before this. */
static void destroy_when_free(void)
{
    while (LOAD(&world.departures, acquire) < schedule.thread_count - 1) /* pairs with depart */
        lgi_os_yield();
    while (world.protocol->occupancy(world.lock) != LOCK_FREE)
        lgi_os_yield();
    dispose_of(world.lock);
    world.destroyed = true;
}

static void hold(char letter, bool is_last)
{
    bool shared = strchr("ruRn", letter);
    if (!acquire(letter, shared, world.lock))
        return;
    enter_section(shared);
    if (letter == 'W' || letter == 'R')
        await_those_who_never_wait();
    if (letter == 'm' || letter == 'n')
        release_stray(!shared);
    if (letter == 'W' || letter == 'R' || letter == 'm' || letter == 'n')
        expect(world.protocol->occupancy(world.lock) != LOCK_FREE, "could destroy a held lock");
    if (is_last && world.has_destroyer)
        depart();
    bool destroys = is_last && world.flags & DESTROYS && depart_holding(shared);
    leave_section(shared, this_actor()->context);
    if (destroys) {
        destroy(world.lock);
        world.destroyed = true;
    }
}

static void hand_over(bool shared)
{
    struct actor *me = this_actor();
    if (acquire('w', shared, world.lock)) {
        enter_section(shared);
        world.handed_shared = shared;
        STORE(&world.handed, me->context, release); /* pairs with take_over */
        me->context = me->spare;
        me->spare = NULL;
    }
    world.handed_over = true;
    schedule_wake(&world.handed, 1);
}

static void take_over(void)
{
    if (!world.handed_over)
        schedule_wait(THREAD_SLEEPS, &world.handed);
    struct context *context = SWAP(&world.handed, NULL, acquire); /* pairs with hand_over */
    if (context)
        leave_section(world.handed_shared, context);
}

static void release_the_wrong_lock(void)
{
    expect(acquire('w', false, world.other_lock), "cannot take a lock of its own");
    release_stray(false);
    expect(release(false, world.other_lock, this_actor()->context) == 0, "has its release refused");
}

/* The calls of lg_cond_wait, in its order. */
static void await_signal(void)
{
    struct waiter waiter;
    lgi_park_init(&waiter, &world.tokens, 0);
    lgi_park_enqueue(&waiter);
    leave_section(false, this_actor()->context);
    lgi_park_sleep(&waiter, NULL, FOREVER);
    expect(lgi_park_leave(&waiter), "wakes without a signal");
}

static void consume(void)
{
    while (acquire('w', false, world.lock)) {
        enter_section(false);
        if (world.tokens > 0) {
            world.tokens--;
            leave_section(false, this_actor()->context);
            return;
        }
        await_signal();
    }
}

static void produce(bool for_all)
{
    expect(acquire('w', false, world.lock), "cannot take the lock");
    enter_section(false);
    world.tokens += for_all ? MAX_THREADS : 1;
    leave_section(false, this_actor()->context);
    lgi_park_wake(&world.tokens, 0, for_all ? UINT32_MAX : 1);
}

void play(const char *word)
{
    for (; *word && !strchr(" :", *word); word++) {
        if (*word == 'x' || *word == 'y')
            release_stray(*word == 'y');
        else if (*word == 'o')
            release_the_wrong_lock();
        else if (*word == 'h' || *word == 'i')
            hand_over(*word == 'i');
        else if (*word == 'g')
            take_over();
        else if (*word == 'c')
            consume();
        else if (*word == 's' || *word == 'b')
            produce(*word == 'b');
        else if (*word == 'p')
            lgi_os_nap(0);
        else if (*word == 'z')
            destroy_when_free();
        else
            hold(*word, word[1] == ' ' || word[1] == '\0');
    }
}
