/* Locks and threads that come and go at awkward moments. */
#include "locks.h"
#include "process.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

struct counted {
    lg_lock_t lock;
    unsigned references;
};

static int drop_reference(void *argument)
{
    struct counted *object = argument;
    OK(lg_acquire(&object->lock));
    bool last = --object->references == 0;
    OK(lg_release(&object->lock));
    if (!last)
        return 0;
    OK(lg_destroy(&object->lock));
    return munmap(object, sizeof *object);
}

TEST(next_holder_unmaps_the_lock_at_once, "all", "heavy")
{
    struct actor *next = actor_new();
    for (unsigned round = rounds(60); round > 0; round--) {
        struct counted *object =
            mmap(NULL, sizeof *object, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        OK(lg_init(&object->lock, tested->name, round % 3 ? 0 : LG_HANDOFF));
        object->references = 1;
        OK(lg_acquire(&object->lock));
        START(next, drop_reference, object);
        if (round % 2)
            STILL_BLOCKED(next);
        for (volatile unsigned spins = random_below(20000); spins > 0; spins--)
            continue;
        OK(lg_release(&object->lock));
        OK(finish(next));
    }
}

TEST(new_thread_inherits_no_hold_from_a_dead_one, "all", "")
{
    static lg_lock_t abandoned[2]; /* held for ever */
    for (size_t shared = 0; shared <= has_read_side(); shared++) {
        lg_lock_t *lock = &abandoned[shared], *other = lock_new(0);
        OK(lg_init(lock, tested->name, LG_RECURSIVE));
        OK(ELSEWHERE(shared ? lg_acquire_shared : lg_acquire, lock));
        /* The C library gives it the stack and the thread-locals of the one that has just gone. */
        struct actor *heir = actor_new();
        OK(BY(heir, visit, other));
        REQUIRE(!BY(heir, holds, lock));
        REFUSED(BY(heir, shared ? lg_release_shared : lg_release, lock), OTHER_HOLDER);
        EXPECT(BY(heir, lg_try_acquire, lock), EBUSY);
        actor_end(heir);
        lock_end(other);
    }
}

TEST(lock_made_over_a_held_one_starts_free, "all", "fork")
{
    lg_lock_t *lock = lock_new(LG_RECURSIVE);
    OK(lg_acquire(lock));
    OK(lg_init(lock, tested->name, 0));
    REQUIRE(!lg_is_held(lock));
    REFUSED(lg_release(lock), FREE_LOCK);

    OK(lg_acquire(lock));
    memset(lock, 0, sizeof *lock);
    OK(visit(lock));
    REFUSED(lg_release(lock), FREE_LOCK);
    lock_end(lock);
}

static int initialise(lg_lock_t *lock)
{
    return lg_init(lock, tested->name, 0);
}

TEST(report_names_no_holder_of_an_earlier_lock_at_the_address, "all", "fork")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *earlier = actor_new(), *holder = actor_new();
    OK(BY(earlier, lg_acquire, lock));
    OK(BY(holder, initialise, lock));
    OK(BY(holder, lg_acquire, lock));
    REFUSED(lg_release(lock), OTHER_HOLDER);
    COMPARE(last_report().holder, ==, actor_tid(holder));
    OK(BY(holder, lg_release, lock));
    lock_end(lock);
}

static void shuffle(lg_lock_t **locks, unsigned count)
{
    for (unsigned i = count; i > 1; i--) {
        unsigned other = random_below(i);
        lg_lock_t *lock = locks[other];
        locks[other] = locks[i - 1];
        locks[i - 1] = lock;
    }
}

static bool is_for_reading(const lg_lock_t *lock)
{
    return lg_algorithm_of(lock)->traits & LG_TRAIT_SHARED && (uintptr_t)lock / sizeof *lock % 3;
}

static void hold_at_once(lg_lock_t **locks, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        OK(is_for_reading(locks[i]) ? lg_acquire_shared(locks[i]) : lg_acquire(locks[i]));
    shuffle(locks, count);
    for (unsigned i = 0; i < count; i++) {
        lock_call *release = is_for_reading(locks[i]) ? lg_release_shared : lg_release;
        REQUIRE(lg_is_held(locks[i]));
        OK(release(locks[i]));
        REQUIRE(!lg_is_held(locks[i]));
        if (i % 64 == 0)
            REFUSED(release(locks[i]), FREE_LOCK);
        lock_end(locks[i]);
    }
}

TEST(thousands_are_held_and_released_in_any_order, "all", "heavy")
{
    static lg_lock_t *locks[3000];
    for (size_t i = 0; i < LENGTH(locks); i++)
        locks[i] = lock_new(0);
    hold_at_once(locks, LENGTH(locks));
}

TEST(locks_of_all_algorithms_are_held_together, "once", "quick")
{
    lg_lock_t *locks[256];
    unsigned count = 0;
    for (; lg_algorithm_at(count / 2); count++) {
        tested = lg_algorithm_at(count / 2);
        locks[count] = lock_new(count % 2 ? LG_RECURSIVE : 0);
    }
    hold_at_once(locks, count);
}

/* The paper's Hemlock, with one mark per thread, refuses the second release. */
TEST(waiters_on_two_locks_of_one_holder_each_get_their_own, "all", "quick")
{
    lg_lock_t *first = lock_new(0), *second = lock_new(0);
    OK(lg_acquire(first));
    OK(lg_acquire(second));
    struct actor *for_first = BLOCKED(visit, first), *for_second = BLOCKED(visit, second);
    OK(lg_release(first));
    OK(finish(for_first));
    STILL_BLOCKED(for_second);
    OK(lg_release(second));
    OK(finish(for_second));
    lock_end(first);
    lock_end(second);
}

static __attribute__((noinline)) int scribble_on_the_stack(void)
{
    volatile char junk[8192];
    for (size_t i = 0; i < sizeof junk; i++)
        junk[i] = 0x5a;
    return junk[0] != 0x5a;
}

static int acquire_and_scribble(lg_lock_t *lock)
{
    return lg_acquire(lock) || scribble_on_the_stack();
}

/* MCS-K42 queues with a node on the stack. */
TEST(hold_needs_nothing_from_the_stack_of_its_acquire, "roomy", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_acquire(lock));
    struct actor *holder = BLOCKED(acquire_and_scribble, lock);
    OK(lg_release(lock));
    OK(finish(holder));
    struct actor *waiter = BLOCKED(visit, lock);
    REFUSED(lg_release(lock), OTHER_HOLDER);
    OK(BY(holder, lg_release, lock));
    OK(finish(waiter));
    lock_end(lock);
}

static void move_to_next_cpu(const cpu_set_t *allowed)
{
    static size_t cpu;
    do
        cpu = (cpu + 1) % CPU_SETSIZE;
    while (!CPU_ISSET(cpu, allowed));
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    COMPARE(sched_setaffinity(0, sizeof one, &one), ==, 0);
}

TEST(holder_moves_between_cpus, "all", "fork")
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        skip("too many CPUs");
    lg_lock_t *lock = lock_new(0);
    for (int round = 0; round < 3; round++) {
        bool shared = has_read_side() && round % 2;
        OK(shared ? lg_try_acquire_shared(lock) : lg_try_acquire(lock));
        move_to_next_cpu(&allowed);
        OK(shared ? lg_release_shared(lock) : lg_release(lock));
    }
    lock_end(lock);
}

static struct {
    pthread_key_t key;
    lg_lock_t *held, *other;
    unsigned calls;
} exiting;

/* Runs in two passes over the keys, so at least once after the library's own destructor. */
static void use_locks_on_the_way_out(void *held_since_before)
{
    OK(visit(exiting.other));
    EXPECT(lg_release(exiting.other), EPERM);
    if (held_since_before == exiting.held) {
        EXPECT(lg_acquire(exiting.held), EDEADLK);
        OK(lg_release(exiting.held));
    }
    if (++exiting.calls == 1) {
        OK(lg_acquire(exiting.held));
        pthread_setspecific(exiting.key, exiting.held);
    }
}

static int exit_holding(lg_lock_t *lock)
{
    pthread_setspecific(exiting.key, lock);
    return lg_acquire(lock);
}

static int exit_as_a_stranger(void *marker)
{
    return pthread_setspecific(exiting.key, marker);
}

TEST(key_destructors_use_locks, "all", "quick")
{
    exiting.held = lock_new(0);
    exiting.other = lock_new(0);
    OK(visit(exiting.other));
    COMPARE(pthread_key_create(&exiting.key, use_locks_on_the_way_out), ==, 0);
    for (int round = 0; round < 4; round++) {
        exiting.calls = 0;
        OK(round % 2 ? ELSEWHERE(exit_holding, exiting.held)
                     : ELSEWHERE(exit_as_a_stranger, &exiting));
        COMPARE(exiting.calls, ==, 2);
    }
    pthread_key_delete(exiting.key);
    lock_end(exiting.held);
    lock_end(exiting.other);
}

static lg_lock_t every_algorithm[64];
static size_t algorithm_count;

static void *use_a_lock_and_go(void *number)
{
    lg_lock_t *lock = &every_algorithm[(uintptr_t)number % algorithm_count];
    OK(visit(lock));
    return NULL;
}

static void run_short_lived_threads(unsigned count)
{
    for (uintptr_t i = 0; i < count; i++) {
        pthread_t thread;
        COMPARE(pthread_create(&thread, NULL, use_a_lock_and_go, (void *)i), ==, 0);
        COMPARE(pthread_join(thread, NULL), ==, 0);
    }
}

TEST(memory_stays_flat_over_100000_threads, "once", "heavy fork native")
{
    cpu_set_t here; /* each thread then starts without waking another CPU */
    CPU_ZERO(&here);
    CPU_SET((size_t)sched_getcpu(), &here);
    sched_setaffinity(0, sizeof here, &here);
    for (; lg_algorithm_at(algorithm_count); algorithm_count++)
        OK(lg_init(&every_algorithm[algorithm_count], lg_algorithm_at(algorithm_count)->name, 0));
    run_short_lived_threads(1000);
    (void)resident_bytes();
    size_t before = resident_bytes();
    run_short_lived_threads(100000);
    COMPARE(resident_bytes(), <, before + (size_t)256 * 1024); /* under 3 bytes a thread */
}
