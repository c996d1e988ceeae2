/* Counters that start at zero, moved to just below their end. All others start there anyway. */
#include "holders/life.h"
#include "queue.h"

static word_t *words_of(lg_lock_t *lock)
{
    return state_of(lock_of(lock), protocol_of(control_of(lock_of(lock))));
}

TEST(tickets_wrap_around, "ticket", "quick")
{
    for (uint32_t start = UINT32_MAX - 4; start != 1; start++) {
        lg_lock_t *lock = lock_new(0);
        word_t *next_and_serving = words_of(lock);
        next_and_serving[0] = next_and_serving[1] = start;
        OK(lg_try_acquire(lock));
        EXPECT(lg_destroy(lock), EBUSY);
        expect_arrival_order(lock, 5);
        COMPARE(next_and_serving[1], ==, (uint32_t)(start + 6));
        lock_end(lock);
    }
}

TEST(bakery_runs_out_of_numbers, "bakery", "quick")
{
    for (uint32_t numbers_left = 0; numbers_left < 3; numbers_left++) {
        struct queue queue = {.lock = lock_new(0)};
        OK(lg_acquire(queue.lock));
        word_t *own_number = words_of(queue.lock);
        COMPARE(atomic_exchange(own_number, UINT32_MAX - numbers_left), ==, 1);
        for (int i = 0; i < 4; i++)
            queue_join(&queue, actor_new());
        EXPECT(ELSEWHERE(lg_try_acquire, queue.lock), EBUSY);
        queue_drain(&queue);
        for (uint32_t i = 0; i < numbers_left; i++)
            COMPARE(queue.waiters[i].turn, ==, i);
        lock_end(queue.lock);
    }
}

static int use_one_and_misuse_the_other(void *pair)
{
    lg_lock_t **locks = pair;
    OK(visit(locks[0]));
    REQUIRE(!lg_is_held(locks[1]));
    EXPECT(lg_try_acquire(locks[1]), EBUSY);
    return lg_release(locks[1]);
}

TEST(thread_ids_wrap_around_and_skip_those_in_use, "adaptive mcs rw bakery", "fork")
{
    static const uint32_t ends[] = {LAST_THREAD_ID - FIRST_THREAD_ID, UINT32_MAX};
    lg_lock_t *locks[] = {lock_new(0), lock_new(0)};
    OK(lg_acquire(locks[1]));
    for (size_t i = 0; i < LENGTH(ends); i++) {
        atomic_exchange(&lgi_threads_so_far, ends[i] - 3);
        for (int thread = 0; thread < 8; thread++)
            REFUSED(ELSEWHERE(use_one_and_misuse_the_other, locks), OTHER_HOLDER);
    }
    OK(lg_release(locks[1]));
    lock_end(locks[0]);
    lock_end(locks[1]);
}
