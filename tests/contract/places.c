/* The locks made of loads and stores: max_threads, and exclusion whenever a thread is stopped. */
#include "locks.h"

#include <signal.h>

static struct actor *fill_places(lg_lock_t *lock, unsigned count)
{
    struct actor *user = NULL;
    while (count-- > 0) {
        user = actor_new();
        OK(BY(user, visit, lock));
    }
    return user;
}

TEST(one_user_too_many_is_turned_away_until_another_exits, "bounded", "")
{
    lg_lock_t *lock = lock_new(0), *other = lock_new(0);
    lg_context_t *context = context_new(lock);
    struct actor *last = fill_places(lock, tested->max_threads);
    EXPECT(lg_acquire(lock), EAGAIN);
    EXPECT(lg_try_acquire(lock), EAGAIN);
    EXPECT(acquire_patiently(lock), EAGAIN);
    EXPECT(lg_context_acquire(context), EAGAIN);
    REFUSED(lg_release(lock), FREE_LOCK);
    OK(visit(other)); /* places are per lock */
    OK(BY(last, visit, lock));
    actor_end(last);
    OK(visit(lock));
    OK(lg_context_free(context));
    lock_end(lock);
    lock_end(other);
}

TEST(refused_release_claims_no_place, "bounded", "")
{
    lg_lock_t *lock = lock_new(0);
    REFUSED(lg_release(lock), FREE_LOCK);
    REQUIRE(!lg_is_held(lock));
    fill_places(lock, tested->max_threads);
    lock_end(lock);
}

TEST(places_serve_many_generations, "bounded", "heavy")
{
    lg_lock_t *lock = lock_new(0);
    fill_places(lock, tested->max_threads - 1);
    for (unsigned i = 0; i < 2 * tested->max_threads + 10; i++)
        OK(ELSEWHERE(visit, lock));
    lock_end(lock);
}

TEST(all_places_contend_at_once, "bounded", "heavy")
{
    lg_lock_t *lock = lock_new(0);
    work_out_with_misuse(lock, tested->max_threads, rounds(10));
    lock_end(lock);
}

struct preempted {
    lg_lock_t *lock;
    atomic_bool stop;
    volatile unsigned inside;
};

static atomic_uint stalls;

static void stall(int signal)
{
    (void)signal;
    breathe();
    stalls++;
}

static int contend_until_stopped(void *argument)
{
    struct preempted *shared = argument;
    while (!shared->stop) {
        if (random_below(4) != 0 || lg_try_acquire(shared->lock) != 0)
            OK(lg_acquire(shared->lock));
        for (int i = 0; i < 20; i++) {
            COMPARE(++shared->inside, ==, 1);
            shared->inside--;
        }
        OK(lg_release(shared->lock));
    }
    return 0;
}

/*
 * A signal stops a thread between any two instructions, for far longer than the delay that
 * Fischer's lock and Lamport's first assume. It also makes contenders overwrite Lamport's `y`
 * while the holder is inside, whose release the paper's remedy would then refuse.
 */
TEST(exclusion_survives_preemption_anywhere, "bounded", "heavy fork native")
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stall}, NULL);
    struct preempted shared = {.lock = lock_new(0)};
    struct actor *threads[3];
    unsigned count = users(LENGTH(threads));
    for (unsigned i = 0; i < count; i++) {
        threads[i] = actor_new();
        START(threads[i], contend_until_stopped, &shared);
    }
    for (unsigned sent = 1, total = rounds(300); sent <= total; sent++) {
        pthread_kill(actor_thread(threads[random_below(count)]), SIGUSR1);
        UNTIL(stalls == sent);
    }
    shared.stop = true;
    for (unsigned i = 0; i < count; i++)
        OK(finish(threads[i]));
    lock_end(shared.lock);
}
