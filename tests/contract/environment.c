/* The variables, and zero-filled locks. The parser's details are in tests/internal. */
#include "process.h"
#include "queue.h"

#include <stdlib.h>
#include <string.h>

TEST(zero_filled_lock_is_a_free_adaptive_lock, "once", "quick")
{
    static const lg_lock_t zeroes, initialised = LG_LOCK_INITIALIZER;
    static const lg_cond_t zero_cond, initialised_cond = LG_COND_INITIALIZER;
    REQUIRE(sizeof zeroes <= 16 && memcmp(&zeroes, &initialised, sizeof zeroes) == 0);
    REQUIRE(memcmp(&zero_cond, &initialised_cond, sizeof zero_cond) == 0);
    lg_lock_t lock = zeroes, unused = zeroes;
    REQUIRE(strcmp(lg_algorithm_of(&lock)->name, "adaptive") == 0 && !lg_is_held(&lock));
    REFUSED(lg_release(&lock), FREE_LOCK);
    EXPECT(lg_acquire_shared(&lock), ENOTSUP);
    OK(visit(&lock));
    OK(lg_destroy(&lock));
    OK(lg_destroy(&unused));
    EXPECT(lg_acquire(&unused), EINVAL);
}

static lg_lock_t *zero_filled(void)
{
    lg_lock_t *lock = calloc(1, sizeof *lock);
    REQUIRE(lock);
    return lock;
}

TEST(algorithm_applies_to_zero_filled_and_default_locks, "all", "fork")
{
    setenv("LOCKGUARD_ALGORITHM", tested->name, 1);
    static lock_call *const first_calls[] = {visit, try_visit, read_visit, try_read_visit};
    for (size_t i = 0; i < LENGTH(first_calls); i++) {
        lg_lock_t *lock = zero_filled();
        REQUIRE(lg_algorithm_of(lock) == tested);
        REFUSED(lg_release(lock), FREE_LOCK);
        EXPECT(first_calls[i](lock), i < 2 || has_read_side() ? 0 : ENOTSUP);
        REQUIRE(lg_algorithm_of(lock) == tested);
        lock_end(lock);
    }
    lg_lock_t lock;
    OK(lg_init(&lock, NULL, LG_RECURSIVE));
    REQUIRE(lg_algorithm_of(&lock) == tested);
    OK(lg_destroy(&lock));
    OK(lg_init(&lock, "tas", 0));
    REQUIRE(strcmp(lg_algorithm_of(&lock)->name, "tas") == 0);
}

static struct {
    lg_lock_t lock;
    unsigned visits;
} fresh[500];
static atomic_uint lined_up;

static int visit_all_fresh_locks(void *unused)
{
    (void)unused;
    lined_up++;
    for (int spins = 0; lined_up < 2; spins++)
        if (spins > 20000)
            breathe();
    for (size_t i = 0; i < LENGTH(fresh); i++) {
        OK(lg_acquire(&fresh[i].lock));
        fresh[i].visits++;
        OK(lg_release(&fresh[i].lock));
    }
    return 0;
}

TEST(threads_race_to_be_first_on_a_zero_filled_lock, "all", "fork heavy")
{
    setenv("LOCKGUARD_ALGORITHM", tested->name, 1);
    together(2, visit_all_fresh_locks, NULL);
    for (size_t i = 0; i < LENGTH(fresh); i++) {
        COMPARE(fresh[i].visits, ==, 2);
        OK(lg_destroy(&fresh[i].lock));
    }
}

TEST(check_off_applies_to_zero_filled_locks, "all", "fork")
{
    setenv("LOCKGUARD_ALGORITHM", tested->name, 1);
    setenv("LOCKGUARD_CHECK", " Off ", 1);
    lg_lock_t *lock = zero_filled();
    OK(lg_acquire(lock));
    OK(ELSEWHERE(lg_release, lock));
    lock_end(lock);
}

TEST(variables_are_read_once, "once", "fork")
{
    setenv("LOCKGUARD_ALGORITHM", "\tMCS_k42 ", 1);
    lock_end(zero_filled());
    setenv("LOCKGUARD_ALGORITHM", "tas", 1);
    setenv("LOCKGUARD_CHECK", "0", 1);
    lg_lock_t *lock = zero_filled();
    REQUIRE(strcmp(lg_algorithm_of(lock)->name, "mcs-k42") == 0);
    OK(lg_acquire(lock));
    REFUSED(ELSEWHERE(lg_release, lock), OTHER_HOLDER);
    OK(lg_release(lock));
    lock_end(lock);
}

TEST(bad_values_get_a_line_each_and_the_defaults, "once", "fork")
{
    setenv("LOCKGUARD_CHECK", "2", 1);
    setenv("LOCKGUARD_ALGORITHM", "fast\nest", 1);
    setenv("LOCKGUARD_ON_MISUSE", "explode", 1);
    setenv("LOCKGUARD_TOPOLOGY", "0x2", 1);
    lg_lock_t *lock = zero_filled();
    capture_begin();
    OK(lg_acquire(lock));
    REFUSED(ELSEWHERE(lg_release, lock), OTHER_HOLDER);
    OK(lg_release(lock));
    const char *complaints = capture_end();
    COMPARE(count_lines(complaints), ==, 4);
    static const char *const parts[] = {"LOCKGUARD_CHECK",
                                        "LOCKGUARD_ALGORITHM",
                                        "LOCKGUARD_ON_MISUSE",
                                        "LOCKGUARD_TOPOLOGY",
                                        "false",
                                        "quiet",
                                        "2x2"};
    for (size_t i = 0; i < LENGTH(parts); i++)
        CONTAINS(complaints, "%s", parts[i]);
    for (size_t i = 0; lg_algorithm_at(i); i++)
        CONTAINS(complaints, " %s", lg_algorithm_at(i)->name);
    REQUIRE(strcmp(lg_algorithm_of(lock)->name, "adaptive") == 0);
    lock_end(lock);
}

static void misuse_twice(void)
{
    lg_lock_t lock = LG_LOCK_INITIALIZER;
    OK(visit(&lock));
    EXPECT(lg_release(&lock), EPERM);
    EXPECT(lg_release(&lock), EPERM);
}

static void expect_reaction(const char *value, bool aborts, unsigned lines)
{
    setenv("LOCKGUARD_ON_MISUSE", value, 1);
    capture_begin();
    int status = in_child(misuse_twice);
    COMPARE(count_lines(capture_end()), ==, lines);
    REQUIRE(aborts ? aborted(status) : status == 0);
}

TEST(on_misuse_logs_keeps_quiet_or_aborts, "once", "fork")
{
    expect_reaction("abort", true, 0); /* after the handler */
    OK(lg_set_misuse_handler(NULL, NULL));
    expect_reaction("", false, 2);
    expect_reaction("log", false, 2);
    expect_reaction("Quiet", false, 0);
    expect_reaction(" ABORT", true, 1);
}

TEST(quiet_does_not_silence_a_handler, "once", "fork")
{
    setenv("LOCKGUARD_ON_MISUSE", "quiet", 1);
    misuse_twice();
    COMPARE(report_count(), ==, 2);
}

/* The second waiter is dealt to the holder's node, if there are two. */
static bool second_waiter_goes_first(const char *topology)
{
    setenv("LOCKGUARD_TOPOLOGY", topology, 1);
    struct queue queue = {.lock = lock_new(0)};
    OK(lg_acquire(queue.lock));
    queue_join(&queue, actor_new());
    queue_join(&queue, actor_new());
    queue_drain(&queue);
    lock_end(queue.lock);
    return queue.waiters[1].turn == 0;
}

TEST(topology_deals_threads_to_nodes_in_turn, "hmcs c-tkt-tkt", "fork machine")
{
    REQUIRE(second_waiter_goes_first("2x2"));
}

TEST(topology_of_one_node_favours_nobody, "hmcs c-tkt-tkt", "fork machine")
{
    REQUIRE(!second_waiter_goes_first("1X1"));
}
