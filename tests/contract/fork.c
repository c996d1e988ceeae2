/* The child of a fork has the forking thread's holds, and none of the waiters. */
#include "locks.h"
#include "process.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static lg_lock_t *lock;
static struct actor *waiters[3];
static unsigned waiter_count;

/* Registered before the library's handlers: prepares after them, and runs first afterwards. */
static void (*early_prepare)(void), (*early_finish)(void);

static void prepare_early(void)
{
    if (early_prepare)
        early_prepare();
}

static void finish_early(void)
{
    if (early_finish)
        early_finish();
}

static void register_before_the_library(void)
{
    pthread_atfork(prepare_early, finish_early, finish_early);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const early)(void) = register_before_the_library;

static int visit_patiently(lg_lock_t *busy)
{
    OK(acquire_patiently(busy));
    return lg_release(busy);
}

static void queue_waiters(void)
{
    lock_call *const kinds[] = {visit, has_read_side() ? read_visit : visit, visit_patiently};
    waiter_count = users(LENGTH(kinds) + 1) - 1;
    for (unsigned i = 0; i < LENGTH(kinds) && i < waiter_count; i++)
        waiters[i] = BLOCKED(kinds[i], lock);
    /* Long enough for a waiter to lose its patience, and to leave a mark of that in the lock. */
    struct timespec later = from_now(CLOCK_MONOTONIC, 3);
    UNTIL(has_passed(CLOCK_MONOTONIC, later));
}

static void finish_waiters(void)
{
    for (unsigned i = 0; i < waiter_count; i++)
        OK(finish(waiters[i]));
    lock_end(lock);
}

static void acquire_and_queue_waiters(void)
{
    OK(lg_acquire(lock));
    queue_waiters();
}

static void release(void)
{
    OK(lg_release(lock));
}

static void use_freely(void)
{
    OK(try_visit(lock));
    REFUSED(lg_release(lock), FREE_LOCK);
    COMPARE(last_report().caller, ==, getpid());
    OK(lg_acquire(lock));
    struct actor *newcomer = BLOCKED(visit, lock);
    REFUSED(ELSEWHERE(lg_release, lock), OTHER_HOLDER);
    COMPARE(last_report().holder, ==, getpid());
    OK(lg_release(lock));
    OK(finish(newcomer));
    if (has_read_side())
        OK(BY(newcomer, read_visit, lock));
    lock_end(lock);
}

static void release_and_use(void)
{
    EXPECT(ELSEWHERE(lg_try_acquire, lock), EBUSY);
    release();
    use_freely();
}

static void fork_again(void)
{
    COMPARE(in_child(release_and_use), ==, 0);
    release_and_use();
}

TEST(child_releases_without_handing_over_to_vanished_waiters, "all", "fork native")
{
    for (unsigned flags = 0; flags <= LG_HANDOFF; flags++) {
        lock = lock_new(flags);
        acquire_and_queue_waiters();
        COMPARE(in_child(flags & LG_HANDOFF ? release : fork_again), ==, 0);
        release();
        finish_waiters();
    }
}

TEST(handlers_registered_after_ours, "all", "fork native")
{
    lock = lock_new(0);
    pthread_atfork(acquire_and_queue_waiters, release, release);
    COMPARE(in_child(use_freely), ==, 0);
    finish_waiters();
}

TEST(handlers_registered_before_ours, "all", "fork native")
{
    lock = lock_new(0);
    early_prepare = acquire_and_queue_waiters;
    early_finish = release;
    COMPARE(in_child(use_freely), ==, 0);
    finish_waiters();
}

TEST(early_handler_releases_a_hold_from_before_the_fork, "all", "fork native")
{
    lock = lock_new(0);
    acquire_and_queue_waiters();
    early_finish = release;
    COMPARE(in_child(use_freely), ==, 0);
    finish_waiters();
}

static void initialise_again(void)
{
    OK(lg_init(lock, tested->name, 0));
    use_freely();
}

static lg_context_t *context;

static void release_context(void)
{
    OK(lg_context_release(context));
    use_freely();
}

TEST(child_releases_a_context_that_a_vanished_thread_drove, "roomy", "fork native")
{
    lock = lock_new(0);
    context = context_new(lock);
    struct actor *driver = actor_new();
    OK(BY(driver, lg_context_acquire, context));
    queue_waiters();
    COMPARE(in_child(release_context), ==, 0);
    OK(lg_context_release(context));
    finish_waiters();
}

static void find_it_held_for_good(void)
{
    REFUSED(lg_release(lock), OTHER_HOLDER);
    EXPECT(lg_try_acquire(lock), EBUSY);
    initialise_again();
}

TEST(child_inherits_no_hold_of_another_thread, "all", "fork native")
{
    lock = lock_new(0);
    struct actor *holder = actor_new();
    OK(BY(holder, lg_acquire, lock));
    COMPARE(in_child(find_it_held_for_good), ==, 0);
    OK(BY(holder, lg_release, lock));
    lock_end(lock);
}

static void release_both_reads(void)
{
    OK(lg_release_shared(lock));
    EXPECT(ELSEWHERE(lg_try_acquire, lock), EBUSY);
    OK(lg_release_shared(lock));
    use_freely();
}

TEST(child_keeps_read_holds_and_loses_the_waiting_writer, "shared", "fork native")
{
    lock = lock_new(0);
    for (int i = 0; i < 1000; i++)
        OK(read_visit(lock));
    OK(lg_acquire_shared(lock));
    OK(lg_acquire_shared(lock));
    struct actor *writer = BLOCKED(visit, lock);
    COMPARE(in_child(release_both_reads), ==, 0);
    OK(lg_release_shared(lock));
    OK(lg_release_shared(lock));
    OK(finish(writer));
    lock_end(lock);
}

TEST(child_loses_the_readers_that_have_vanished, "shared", "fork native")
{
    lock = lock_new(0);
    struct actor *reader = actor_new();
    OK(BY(reader, read_often_and_stay, lock));
    struct actor *writer = BLOCKED(visit, lock);
    COMPARE(in_child(use_freely), ==, 0);
    OK(BY(reader, lg_release_shared, lock));
    OK(finish(writer));
    lock_end(lock);
}

static void use_another_lock(void)
{
    lock_end(lock_new(LG_RECURSIVE));
}

TEST(child_writes_to_no_lock_that_it_does_not_use, "all", "fork native")
{
    lock = mmap(NULL, sizeof *lock, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (unsigned flags = 0; flags <= LG_HANDOFF; flags++) {
        OK(lg_init(lock, tested->name, flags));
        OK(lg_acquire(lock));
        struct actor *waiter = BLOCKED(lg_acquire, lock);
        COMPARE(in_child(use_another_lock), ==, 0);
        OK(lg_release(lock));
        OK(finish(waiter));
        EXPECT(lg_try_acquire(lock), EBUSY);
        OK(BY(waiter, lg_release, lock));
        actor_end(waiter);
        OK(lg_destroy(lock));
    }
}

static void expect_few_page_faults(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    COMPARE(usage.ru_minflt, <, 300); /* the holds' records fill over 3,000 pages */
}

TEST(fork_pays_nothing_for_holds_that_have_ended, "ticket", "fork native")
{
    static lg_lock_t many[50000];
    for (size_t i = 0; i < LENGTH(many); i++)
        OK(lg_init(&many[i], tested->name, i % 2 ? LG_HANDOFF : 0) || lg_acquire(&many[i]));
    for (size_t i = 0; i < LENGTH(many); i++)
        OK(lg_release(&many[i]));
    COMPARE(in_child(expect_few_page_faults), ==, 0);
}

static struct mailbox mailbox;

static void signal_a_new_waiter(void)
{
    struct actor *waiter = BLOCKED(receive, &mailbox);
    deliver(&mailbox, 1, lg_cond_signal);
    OK(finish(waiter));
}

TEST(signal_in_the_child_skips_vanished_waiters, "all", "fork native")
{
    mailbox.lock = lock_new(0);
    struct actor *waiter = BLOCKED(receive, &mailbox);
    COMPARE(in_child(signal_a_new_waiter), ==, 0);
    deliver(&mailbox, 1, lg_cond_signal);
    OK(finish(waiter));
    lock_end(mailbox.lock);
}

static void acquire(void)
{
    OK(lg_acquire(lock));
}

static atomic_bool has_forked;
static atomic_uint visits;

static void release_and_stop_the_others(void)
{
    has_forked = true;
    release();
}

static int visit_until_the_fork(lg_lock_t *busy)
{
    for (; !has_forked; visits++) {
        int result = random_below(2) ? visit(busy) : try_visit(busy);
        REQUIRE(result == 0 || result == EBUSY);
        lock_end(lock_new(LG_HANDOFF)); /* keeps the library's own tables busy too */
    }
    return 0;
}

TEST(fork_catches_other_threads_anywhere, "roomy", "heavy fork native")
{
    lock = lock_new(0);
    pthread_atfork(acquire, release_and_stop_the_others, release);
    struct actor *first = actor_new(), *second = actor_new();
    for (unsigned round = rounds(3); round > 0; round--) {
        has_forked = false;
        visits = 0;
        START(first, visit_until_the_fork, lock);
        START(second, visit_until_the_fork, lock);
        UNTIL(visits > 10);
        COMPARE(in_child(use_freely), ==, 0);
        OK(finish(first));
        OK(finish(second));
    }
    lock_end(lock);
}
