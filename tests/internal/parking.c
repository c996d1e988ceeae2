/* The table of waiters, through addresses that are chosen to share a bucket. */
#include "base/parking.h"
#include "holders/lock.h"
#include "locks.h"

/* The table uses an address only as a key. */
static const char keys[1];

static const char *neighbour_of(const char *address)
{
    uintptr_t other = (uintptr_t)address + 1;
    while (bucket_of((void *)other) != bucket_of(address) ||
           marks_of((void *)other) & marks_of(address))
        other++;
    return (const char *)other;
}

static bool is_alerted(const void *address)
{
    return is_marked(LOAD(alerts_for(address), relaxed), address);
}

static void start_waiting(struct waiter *waiter, const void *address, uint32_t tag,
                          void (*how)(struct waiter *))
{
    lgi_park_init(waiter, address, tag);
    how(waiter);
}

TEST(waiters_for_a_signal_raise_no_alert, "once", "fork")
{
    struct waiter waiter;
    REQUIRE(!park_may_have_waiters(keys));
    start_waiting(&waiter, keys, 0, lgi_park_enqueue);
    REQUIRE(park_may_have_waiters(keys) && !park_may_have_waiters(neighbour_of(keys)));
    REQUIRE(!is_alerted(keys));
    REQUIRE(!lgi_park_leave(&waiter));
    REQUIRE(!park_may_have_waiters(keys));
}

TEST(alert_is_lowered_beside_idle_waiters, "once", "fork")
{
    const char *busy = keys, *idle = neighbour_of(busy);
    struct waiter listener, once, for_signal;
    start_waiting(&listener, idle, 0, lgi_park_listen);
    REQUIRE(is_alerted(idle) && !is_alerted(busy));
    start_waiting(&for_signal, busy, 0, lgi_park_enqueue);
    start_waiting(&once, busy, 0, lgi_park_listen);
    wake_one(busy);
    REQUIRE(lgi_park_leave(&once));

    for (unsigned wakes = 0; is_alerted(busy); wakes++) {
        COMPARE(wakes, <, 1000 * lgi_os_cpus());
        wake_one(busy);
    }
    wake_one(idle);
    REQUIRE(lgi_park_leave(&listener));
    REQUIRE(!lgi_park_leave(&for_signal));
}

TEST(wakes_go_by_address_tag_and_arrival, "once", "fork")
{
    const char *addresses[] = {keys, neighbour_of(keys), neighbour_of(neighbour_of(keys))};
    struct waiter waiters[120];
    bool is_queued[LENGTH(waiters)] = {false};
    unsigned arrivals[LENGTH(waiters)] = {0};
    for (unsigned step = 0; step < 5000; step++) {
        unsigned i = random_below(LENGTH(waiters));
        struct waiter *chosen = &waiters[i];
        if (!is_queued[i]) {
            start_waiting(chosen, addresses[i % LENGTH(addresses)], i % 2, lgi_park_enqueue);
            arrivals[i] = step;
            is_queued[i] = true;
        } else if (random_below(2)) {
            REQUIRE(!lgi_park_leave(chosen));
            is_queued[i] = false;
        } else {
            /* Wake it, and with it exactly those of its kind that came before. */
            bool is_due[LENGTH(waiters)];
            uint32_t count = 0;
            for (unsigned j = 0; j < LENGTH(waiters); j++) {
                is_due[j] = is_queued[j] && waiters[j].address == chosen->address &&
                            waiters[j].tag == chosen->tag && arrivals[j] <= arrivals[i];
                count += is_due[j];
            }
            lgi_park_wake(chosen->address, chosen->tag, count);
            for (unsigned j = 0; j < LENGTH(waiters); j++) {
                REQUIRE(!is_queued[j] || lgi_park_is_woken(&waiters[j]) == is_due[j]);
                is_queued[j] &= !is_due[j];
            }
        }
    }
}

TEST(queues_of_an_older_generation_are_empty, "once", "fork")
{
    struct waiter vanished, newcomer;
    start_waiting(&vanished, keys, 0, lgi_park_listen);
    lgi_generation++;
    start_waiting(&newcomer, keys, 0, lgi_park_listen);
    wake_one(keys);
    REQUIRE(lgi_park_is_woken(&newcomer) && !lgi_park_is_woken(&vanished));
}

/* As for a call that had found the gate open just before the first in line closed it. */
static void expect_wake_of_line(lock_call *call, lg_lock_t *lock, int result)
{
    struct waiter first_in_line;
    start_waiting(&first_in_line, &lock_of(lock)->control, 0, lgi_park_listen);
    EXPECT(call(lock), result);
    REQUIRE(lgi_park_leave(&first_in_line));
}

TEST(every_release_and_failed_try_wakes_the_line, "tas mcs c-rw-wp", "")
{
    struct actor *holder = actor_new();
    for (unsigned flags = 0; flags <= LG_HANDOFF; flags++) {
        lg_lock_t *lock = lock_new(flags);
        for (int fast = 0; fast < 2; fast++) {
            OK(lg_acquire(lock));
            expect_wake_of_line(lg_release, lock, 0);
            OK(BY(holder, lg_acquire, lock));
            expect_wake_of_line(lg_try_acquire, lock, EBUSY);
            if (has_read_side())
                expect_wake_of_line(lg_try_acquire_shared, lock, EBUSY);
            OK(BY(holder, lg_release, lock));
            if (has_read_side()) {
                OK(lg_acquire_shared(lock));
                expect_wake_of_line(lg_release_shared, lock, 0);
            }
        }
        lock_end(lock);
    }
}
