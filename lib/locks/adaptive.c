/*
 * How adaptive waits. Running threads may overtake sleeping ones, which keeps the lock in one
 * cache and spares context switches, but not for long:
 *
 *  - A newcomer spins. If that fails it joins a first-in, first-out line and sleeps.
 *  - Only the first in line competes for the lock, so a release wakes one thread at most.
 *  - Once it has waited for PATIENCE it names itself heir, and the next release hands over.
 */
#include "adaptive.h"
#include "table.h"

#define PATIENCE MILLISECOND
/* The least time between hand-overs. Without it a long line would switch threads at each one. */
#define TURN (250 * MICROSECOND)
/* A wait that follows the last this closely shows a thread with no work outside the lock. */
#define COLLISION_GAP 250
#define COLLISIONS_TO_STEP_BACK 3
#ifndef LONGEST_DELAY
#define LONGEST_DELAY 16
#endif

struct contender {
    struct adaptive *lock;
    struct context *me;
    const struct deadline *deadline;
    int64_t claim_at;
    bool is_heir;
};

/* `heir` is 0, BEQUEATHED or a claim. A claim from before a fork has no claimant any more. */
#define BEQUEATHED 1

static uint32_t claim(void)
{
    return 2 * (lgi_park_epoch + 1);
}

int lgi_adaptive_bequeath(struct adaptive *lock)
{
    STORE(&lock->owner, ADAPTIVE_IN_TRANSIT, relaxed);  /* or the owner could release twice */
    if (CAS(&lock->heir, claim(), BEQUEATHED, release)) /* pairs with inherit */
        return wake_one(lock);
    uint32_t stale = LOAD(&lock->heir, relaxed);
    if (stale != 0 && stale != claim())
        STORE(&lock->heir, 0, relaxed);
    return adaptive_free(lock);
}

static bool inherit(struct contender *c)
{
    if (LOAD(&c->lock->heir, acquire) != BEQUEATHED) /* pairs with lgi_adaptive_bequeath */
        return false;
    STORE(&c->lock->owner, c->me->id, relaxed);
    return true;
}

static bool got_lock(struct contender *c)
{
    if (c->is_heir && inherit(c))
        return true;
    return adaptive_is_owner(c->lock, 0) && adaptive_take(c->lock, c->me->id);
}

static bool spin(struct contender *c, int64_t now)
{
    if (lgi_os_cpus() == 1)
        return got_lock(c);
    for (uint32_t delay = 1;; delay *= delay < LONGEST_DELAY ? 2 : 1) {
        if (got_lock(c))
            return true;
        if (delay == LONGEST_DELAY && monotonic_now() - now >= SPIN_TIME)
            return false;
        for (uint32_t i = 0; i < delay; i++)
            PAUSE();
    }
}

/* False if the lock has just been bequeathed. */
static bool withdraw_claim(struct contender *c)
{
    return !c->is_heir || CAS(&c->lock->heir, claim(), 0, relaxed);
}

/* For the first in line, or with no `waiter` for a thread that never sleeps. */
static int compete(struct contender *c, struct waiter *waiter, bool lock_is_busy)
{
    for (;;) {
        int64_t now = monotonic_now();
        if (!c->is_heir && now >= c->claim_at)
            c->is_heir = CAS(&c->lock->heir, 0, claim(), relaxed);
        if (c->is_heir || !waiter ? spin(c, now) : !lock_is_busy && got_lock(c))
            break;
        if (time_left(c->deadline) <= 0) {
            if (got_lock(c))
                break;
            if (withdraw_claim(c))
                return ETIMEDOUT;
            continue;
        }
        if (!waiter) {
            lgi_os_yield();
            continue;
        }
        int64_t until_claim = now < c->claim_at ? c->claim_at - now : PATIENCE;
        if (lock_is_busy && !c->is_heir) {
            /* Listening would cost the running owner a system call, for another lost race. */
            int64_t left = time_left(c->deadline);
            lgi_os_nap(left < TURN ? left : TURN);
            lock_is_busy = false;
            continue;
        }
        lgi_park_listen(waiter);
        if (got_lock(c))
            break;
        if (lgi_park_sleep(waiter, c->deadline, c->is_heir ? FOREVER : until_claim)) {
            if (got_lock(c))
                break;
            lock_is_busy = true;
        }
    }
    if (c->is_heir)
        STORE(&c->lock->heir, 0, relaxed);
    return 0;
}

static int wait_in_line(struct contender *c, bool lock_is_busy)
{
    struct waiter waiter;
    lgi_park_init(&waiter, c->lock, 0);
    int error = ETIMEDOUT;
    if (lgi_park_line_up(&waiter) || lgi_park_sleep(&waiter, c->deadline, FOREVER)) {
        int64_t turn_ends = monotonic_now() + TURN;
        if (c->claim_at < turn_ends)
            c->claim_at = turn_ends;
        error = compete(c, &waiter, lock_is_busy);
    }
    lgi_park_leave(&waiter);
    if (error)
        lgi_park_wake(c->lock, 0, 1); /* no release of ours will wake the next in line */
    return error;
}

/* Two threads that do nothing but take the lock are faster one after the other than together. */
static bool keeps_colliding(struct wait_habit *habit, int64_t now)
{
    bool collided = (uint32_t)now - habit->last_wait_end < COLLISION_GAP;
    habit->collisions = collided ? habit->collisions + 1 : 0;
    return habit->collisions >= COLLISIONS_TO_STEP_BACK;
}

int lgi_adaptive_contend(struct adaptive *lock, struct context *me, const struct deadline *deadline)
{
    int64_t now = monotonic_now();
    struct contender c = {lock, me, deadline, now + PATIENCE, false};
    int error = 0;
    if (time_left(deadline) <= 0)
        error = ETIMEDOUT;
    else if (me->habit.spin_only)
        error = compete(&c, NULL, false);
    else if (keeps_colliding(&me->habit, now))
        error = wait_in_line(&c, true);
    else if (!should_spin(&me->habit) || !learn_from_spin(&me->habit, spin(&c, now)))
        error = wait_in_line(&c, false);
    me->habit.last_wait_end = (uint32_t)monotonic_now();
    return error;
}

static int acquire(void *state, struct context *me)
{
    return adaptive_acquire(state, me);
}

static int try_acquire(void *state, struct context *me)
{
    return adaptive_take(state, me->id) ? 0 : EBUSY;
}

static int acquire_until(void *state, struct context *me, const struct deadline *deadline)
{
    return adaptive_take(state, me->id) ? 0 : lgi_adaptive_contend(state, me, deadline);
}

static int release(void *state, struct context *me)
{
    if (GUARDED && !adaptive_is_owner(state, me->id))
        return EPERM;
    return adaptive_leave(state);
}

static enum occupancy occupancy(void *state)
{
    struct adaptive *lock = state;
    return LOAD(&lock->owner, acquire) ? LOCK_HELD : LOCK_FREE; /* pairs with adaptive_free */
}

const struct protocol lgi_adaptive = {
    .info = {"adaptive", "one atomic per acquire and release, with bounded waiting", 0, 0},
    .acquire = acquire,
    .try_acquire = try_acquire,
    .acquire_until = acquire_until,
    .release = release,
    .occupancy = occupancy,
};
