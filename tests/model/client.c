#include "client.h"

#include "cells.h"
#include "heap.h"
#include "weak-memory.h"

/* In `departures`: a thread that will not acquire again, and one that says so in a read hold. */
enum { DEPARTURE = 1, READING = 1 << 8 };

static const struct protocol *protocol;
static const struct scenario *scenario;
static struct machine machine;

static struct world {
    void *lock, *other_lock;
    uint32_t *data;
    unsigned flags;
    bool lingers; /* holders let everyone else run */
    struct actor {
        const char *script;
        struct context *context, *spare;
        word_t alive;
        bool departed, finished;
    } actors[MAX_THREADS];

    word_t departures, exits;
    _Atomic(struct context *) handed;
    bool handed_shared, handed_over, destroyed;
    unsigned writers, readers;
    uint64_t section_order;
} world;

const struct machine *lgi_machine(void)
{
    return &machine;
}

bool lgi_user_is_alive(uintptr_t user)
{
    return LOAD(&world.actors[(user & ID_MASK) - 1].alive, acquire); /* pairs with act */
}

static struct actor *this_actor(void)
{
    return &world.actors[fiber_current];
}

static void expect(bool condition, const char *complaint)
{
    if (!condition)
        schedule_find(FOUND_BAD_RESULT, "%s", complaint);
}

static int call(const char *name, protocol_step *step, void *lock, struct context *context)
{
    TRACE("calls %s", name);
    int error = step(lock, context);
    cells_leave_stack();
    TRACE("%s returns %d", name, error);
    return error;
}

static int acquire_soon(void *lock, struct context *context)
{
    static const int64_t waits[] = {MILLISECOND * 3 / 4, 4 * MILLISECOND, 8 * MILLISECOND};
    int64_t wait = waits[search_choose(CHOICE_FREE, sizeof waits / sizeof *waits)];
    remember((uint64_t)wait);
    struct deadline deadline = {CLOCK_MONOTONIC, monotonic_now() + wait};
    int error = protocol->acquire_until(lock, context, &deadline);
    expect(error != ETIMEDOUT || time_left(&deadline) <= 0, "times out early");
    return error;
}

static int acquire_in_a_day(void *lock, struct context *context)
{
    return protocol->acquire_until(lock, context,
                                   &(struct deadline){CLOCK_MONOTONIC, 86400 * SECOND});
}

static protocol_step *acquire_step(char letter, bool shared)
{
    if (letter == 'd' || letter == 'f')
        return letter == 'd' ? acquire_soon : acquire_in_a_day;
    if (letter == 't' || letter == 'u')
        return shared ? protocol->try_acquire_shared : protocol->try_acquire;
    return shared ? protocol->acquire_shared : protocol->acquire;
}

static bool acquire(char letter, bool shared, void *lock)
{
    int error = call("acquire", acquire_step(letter, shared), lock, this_actor()->context);
    unsigned most = protocol->info.max_threads;
    expect(error == 0 || (error == EBUSY && strchr("tu", letter)) ||
               (error == ETIMEDOUT && letter == 'd') ||
               (error == EAGAIN && most != 0 && schedule.thread_count > most),
           "gets a wrong result from an acquire");
    return error == 0;
}

static int release(bool shared, void *lock, struct context *context)
{
    return call("release", shared ? protocol->release_shared : protocol->release, lock, context);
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
    while ((occupancy = protocol->occupancy(lock)) == LOCK_SETTLING)
        lgi_os_nap(0);
    return occupancy;
}

/* As lg_destroy does it. */
static void destroy(void *lock)
{
    TRACE("destroys the lock");
    expect(settled_occupancy(lock) == LOCK_FREE, "cannot destroy a free lock");
    if (protocol->destroy)
        protocol->destroy(lock);
    lgi_free(lock, state_size(protocol));
}

/* During a thread's last hold: whether it is the last of all. Only the lock orders these. */
static bool depart_holding(bool shared)
{
    this_actor()->departed = true;
    uint32_t found = FETCH_ADD(&world.departures, DEPARTURE + (shared ? READING : 0), acquire);
    return found % READING == schedule.thread_count - 1 && !(shared && found >= READING);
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
        expect(protocol->occupancy(world.lock) != LOCK_FREE, "could destroy a held lock");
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

static void play(const char *word)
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
        else
            hold(*word, word[1] == ' ' || word[1] == '\0');
    }
}

static struct context *contexts[2 * MAX_THREADS];

static struct context *new_context(unsigned number, unsigned thread, unsigned group)
{
    struct context *context = contexts[number] = lgi_alloc(sizeof *context);
    context->id = number + 1;
    atomic_init(&context->user, (uintptr_t)(thread + 1) << ID_BITS | (thread + 1));
    context->habit.spin_only = world.flags & SPINS;
    context->leave_nothing = world.flags & LEAVES_NOTHING;
    context->numa_node = machine.node_of_group[group];
    context->cache_group = (uint16_t)group;
    return context;
}

static void *new_lock(void)
{
    void *lock = lgi_alloc(state_size(protocol));
    if (protocol->init)
        protocol->init(lock);
    return lock;
}

static void set_up(void)
{
    const char *groups = scenario->groups ? scenario->groups : "0202";
    /* Only a machine with more caches than nodes has a third level. */
    machine = (struct machine){2, 2, search_vary(!!strpbrk(groups, "13"), 2) ? 4 : 2, {0, 0, 1, 1}};
    world.lingers = search_choose(CHOICE_FREE, 2);
    remember(world.lingers);
    world.data = lgi_alloc(sizeof *world.data + (size_t)CACHE_LINE * search_vary(0, 8));
    world.lock = new_lock();
    if (strchr(scenario->script, 'o'))
        world.other_lock = new_lock();

    const char *colon = strchr(scenario->script, ':');
    const char *word = colon ? colon + 1 : scenario->script;
    for (unsigned i = 0; i < schedule.thread_count; i++, word += strcspn(word, " ") + 1) {
        struct actor *actor = &world.actors[i];
        unsigned group = (unsigned)(groups[i] - '0');
        group = search_vary(0, 2) ? search_vary(0, 4) : group;
        actor->script = word;
        actor->context = new_context(2 * i, i, group);
        actor->spare = new_context(2 * i + 1, i, group);
        atomic_init(&actor->alive, true);
    }
    if (colon)
        play(scenario->script);
}

/* By the last thread to finish. */
static void tear_down(void)
{
    if (!world.destroyed) {
        world.lingers = false;
        expect(acquire('t', false, world.lock), "fails to try a free lock");
        expect(release(false, world.lock, this_actor()->context) == 0, "has its release refused");
        destroy(world.lock);
    }
    if (world.other_lock)
        destroy(world.other_lock);
    unsigned kept = 0;
    for (unsigned i = 0; i < 2 * schedule.thread_count; i++)
        kept += contexts[i]->clh_node != NULL;
    expect(heap_nodes_in_use() == kept, "has lost a node");
}

static void act(void)
{
    struct actor *me = this_actor();
    if (fiber_current == 0) {
        set_up();
        schedule_start_others();
    }
    play(me->script);
    me->finished = true;
    schedule_wake(me, MAX_THREADS);
    if (schedule.tolerated)
        return; /* the lock may be in ruins */
    if (world.flags & DESTROYS && !me->departed)
        FETCH_ADD(&world.departures, DEPARTURE, release); /* pairs with depart_holding */
    /* The last one lives on, and sees the others dead. */
    if (protocol->info.max_threads && LOAD(&world.exits, relaxed) + 1 < schedule.thread_count)
        STORE(&me->alive, false, release); /* pairs with lgi_user_is_alive */
    if (FETCH_ADD(&world.exits, 1, acq_rel) + 1 == schedule.thread_count) { /* a join */
        STORE(&me->alive, true, relaxed);
        tear_down();
    }
}

void client_run(const struct protocol *wanted_protocol, const struct scenario *wanted_scenario,
                bool sequential)
{
    protocol = wanted_protocol;
    scenario = wanted_scenario;
    memory_restart(sequential);
    heap_restart();

    unsigned flags = scenario->flags;
    if (!sequential && search_vary(0, 4) == 1)
        flags ^= SPINS;
    if (search_vary(0, 2))
        flags ^= DESTROYS;
    world = (struct world){.flags = sequential ? scenario->flags : flags};
    kernel_restart((struct kernel){
        .cpus = 1 + search_vary(!!(flags & TWO_CPUS), 2),
        .pace = (enum pace)search_vary(flags & UNHURRIED ? PACE_FAST : PACE_SLOW, PACES),
        .heavy_fences = flags & REFUSED         ? FENCES_REFUSED
                        : flags & REFUSED_LATER ? FENCES_GRANTED_ONCE
                                                : FENCES_GRANTED,
        .one_bucket = search_vary(!!(flags & ONE_BUCKET), 2),
    });
    schedule_run(scenario_threads(scenario), act);
}
