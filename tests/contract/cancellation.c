/* A condition wait is a cancellation point, and nothing else is. */
#include "locks.h"
#include "process.h"

struct victim {
    struct mailbox mailbox;
    pthread_t thread;
    atomic_int tid;
    unsigned releases; /* that its clean-up handler could make */
    bool got_through;
};

static void release_all(void *argument)
{
    struct victim *victim = argument;
    while (lg_release(victim->mailbox.lock) == 0)
        victim->releases++;
}

static void *wait_two_deep(void *argument)
{
    struct victim *victim = argument;
    OK(lg_acquire(victim->mailbox.lock));
    OK(lg_acquire(victim->mailbox.lock));
    victim->tid += own_tid();
    pthread_cleanup_push(release_all, victim);
    OK(lg_cond_wait(&victim->mailbox.cond, victim->mailbox.lock));
    victim->got_through = true;
    pthread_cleanup_pop(1);
    return NULL;
}

static void start_and_let_sleep(struct victim *victim, void *(*body)(void *))
{
    COMPARE(pthread_create(&victim->thread, NULL, body, victim), ==, 0);
    UNTIL(victim->tid != 0 && thread_sleeps(victim->tid));
}

static bool was_cancelled(const struct victim *victim)
{
    void *result;
    COMPARE(pthread_join(victim->thread, &result), ==, 0);
    return result == PTHREAD_CANCELED;
}

TEST(cancelled_wait_has_the_lock_again_in_its_clean_up, "all", "")
{
    struct victim victim = {.mailbox.lock = lock_new(LG_RECURSIVE)};
    start_and_let_sleep(&victim, wait_two_deep);
    OK(lg_acquire(victim.mailbox.lock));
    pthread_cancel(victim.thread);
    OK(lg_release(victim.mailbox.lock));
    REQUIRE(was_cancelled(&victim) && !victim.got_through);
    COMPARE(victim.releases, ==, 2);
    lock_end(victim.mailbox.lock);
}

TEST(cancelled_wait_swallows_no_signal, "adaptive mcs", "heavy")
{
    for (unsigned round = rounds(50); round > 0; round--) {
        struct victim victim = {.mailbox.lock = lock_new(LG_RECURSIVE)};
        start_and_let_sleep(&victim, wait_two_deep);
        struct actor *next = BLOCKED(receive, &victim.mailbox);
        pthread_cancel(victim.thread);
        deliver(&victim.mailbox, 1, lg_cond_signal);
        (void)was_cancelled(&victim);
        if (victim.got_through) /* the signal came first, and was rightly used up */
            OK(lg_cond_signal(&victim.mailbox.cond));
        OK(finish(next));
        actor_end(next);
        lock_end(victim.mailbox.lock);
    }
}

static void *use_locks_while_cancelled(void *argument)
{
    struct victim *victim = argument;
    lg_lock_t *lock = victim->mailbox.lock;
    pthread_cancel(pthread_self());
    EXPECT(lg_release(lock), EPERM);
    EXPECT(acquire_briefly(lock), ETIMEDOUT);
    victim->tid += own_tid();
    OK(visit(lock));
    OK(lg_cond_signal(&victim->mailbox.cond));
    victim->got_through = true;
    pthread_testcancel();
    return NULL;
}

TEST(acquires_and_reports_are_no_cancellation_points, "all", "fork")
{
    struct victim victim = {.mailbox.lock = lock_new(0)};
    OK(lg_set_misuse_handler(NULL, NULL));
    OK(lg_acquire(victim.mailbox.lock));
    capture_begin();
    start_and_let_sleep(&victim, use_locks_while_cancelled);
    CONTAINS(capture_end(), "refused");
    OK(lg_release(victim.mailbox.lock));
    REQUIRE(was_cancelled(&victim) && victim.got_through);
    lock_end(victim.mailbox.lock);
}
