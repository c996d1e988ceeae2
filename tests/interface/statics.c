/* The static initialisers, and the guard for reading. */
#include "locks.h"
#include "process.h"

#include <stdlib.h>
#include <string.h>

static lg_lock_t table = LG_RWLOCK_INITIALIZER, nested = LG_RECURSIVE_INITIALIZER;

static void use_the_static_locks(const char *default_algorithm)
{
    REQUIRE(strcmp(lg_algorithm_of(&table)->name, "rw") == 0);
    REQUIRE(strcmp(lg_algorithm_of(&nested)->name, default_algorithm) == 0);
    REFUSED(lg_release_shared(&table), FREE_LOCK);
    OK(lg_acquire_shared(&table));
    OK(ELSEWHERE(try_read_visit, &table));
    EXPECT(ELSEWHERE(try_visit, &table), EBUSY);
    OK(lg_release_shared(&table));

    OK(lg_acquire(&nested));
    OK(visit(&nested));
    EXPECT(ELSEWHERE(try_visit, &nested), EBUSY);
    OK(lg_release(&nested));
    REFUSED(lg_release(&nested), FREE_LOCK);
}

TEST(static_locks_need_no_call, "once", "fork")
{
    use_the_static_locks("adaptive");
}

TEST(only_the_recursive_one_follows_the_environment, "once", "fork")
{
    setenv("LOCKGUARD_ALGORITHM", "anderson", 1);
    use_the_static_locks("anderson");
}

static bool read_twice(lg_lock_t *lock)
{
    LG_GUARD_SHARED(lock);
    LG_GUARD_SHARED(lock);
    return ELSEWHERE(try_read_visit, lock) == 0 && ELSEWHERE(try_visit, lock) == EBUSY;
}

static lg_lock_t busy;
static atomic_bool is_over;

static int visit_until_it_is_over(lg_lock_t *lock)
{
    while (!is_over)
        OK(visit(lock));
    return 0;
}

TEST(retiring_does_not_disturb_a_thread_that_runs_on, "adaptive rw", "native")
{
    OK(lg_init(&busy, tested->name, 0));
    OK(lg_acquire(&busy));
    EXPECT(lg_retire(&busy), EBUSY);
    struct actor *detached = BLOCKED(visit_until_it_is_over, &busy);
    OK(lg_release(&busy));
    for (unsigned round = rounds(10000); round > 0; round--) {
        int error = lg_retire(&busy);
        REQUIRE(error == 0 || error == EBUSY);
    }
    is_over = true;
    OK(finish(detached));
    is_over = false;
    OK(lg_destroy(&busy));
    EXPECT(lg_retire(&busy), EINVAL);
}

TEST(shared_guard_reads_to_the_end_of_its_scope, "shared", "quick")
{
    lg_lock_t *lock = lock_new(0);
    REQUIRE(read_twice(lock));
    COMPARE(report_count(), ==, 0);
    lock_end(lock);
}

static void read_a_plain_lock(void)
{
    static lg_lock_t lock;
    LG_GUARD_SHARED(&lock);
}

TEST(shared_guard_without_read_holds_aborts_and_says_why, "once", "fork")
{
    capture_begin();
    REQUIRE(aborted(in_child(read_a_plain_lock)));
    const char *report = capture_end();
    CONTAINS(report, "LG_GUARD_SHARED cannot");
    CONTAINS(report, "no read holds");
}
