/*
 * How adaptive waits. Running threads may overtake sleeping ones, which keeps the lock in one
 * cache and spares context switches, but not for long:
 *
 *  - A newcomer spins. If that fails it joins a first-in, first-out line and sleeps.
 *  - One that keeps colliding stands aside: it joins the line at once, and lets the owner run.
 *  - Only the first in line competes for the lock, so a release wakes one thread at most.
 *  - Once it has waited for PATIENCE it names itself heir, and the next release hands over.
 */
#include "adaptive.h"
#include "table.h"

#define PATIENCE MILLISECOND
/* The least time between hand-overs. Without it a long line would switch threads at each one. */
#define TURN (250 * MICROSECOND)
/* A look stalls the owner's next acquire for a cache miss, so a lock must be free for several. */
#ifndef IDLE_TIME
#define IDLE_TIME (4 * COLLISION_GAP)
#endif
/* In pauses. Every look costs the owner a cache miss. */
#ifndef LONGEST_DELAY
#define LONGEST_DELAY 16
#endif

struct contender {
    struct adaptive *lock;
    struct context *me;
    const struct deadline *deadline;
    int64_t now; /* as of the last look: reading the clock under the lock would delay others */
    int64_t claim_at;
    bool is_heir;
    bool stands_aside; /* takes the lock only if it is idle, or as heir */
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

static bool spin(struct contender *c)
{
    int64_t until = lgi_os_cpus() > 1 ? c->now + SPIN_TIME : 0;
    for (uint32_t pauses = 0; !got_lock(c); pauses += pauses < LONGEST_DELAY ? pauses + 1 : 0) {
        if (c->now >= until)
            return false;
        for (uint32_t i = 0; i < pauses; i++)
            PAUSE();
        c->now = monotonic_now();
    }
    return true;
}

/* False if the lock has just been bequeathed. */
static bool withdraw_claim(struct contender *c)
{
    return !c->is_heir || CAS(&c->lock->heir, claim(), 0, relaxed);
}

static bool looks_idle(struct contender *c)
{
    for (int64_t until = c->now + IDLE_TIME; adaptive_is_owner(c->lock, 0); PAUSE())
        if ((c->now = monotonic_now()) >= until)
            return true;
    return false;
}

static bool attempt(struct contender *c)
{
    c->now = monotonic_now();
    if (!c->is_heir && c->now >= c->claim_at)
        c->is_heir = CAS(&c->lock->heir, 0, claim(), relaxed);
    if (c->is_heir || c->me->habit.spin_only)
        return spin(c);
    if (c->stands_aside && looks_idle(c)) {
        c->stands_aside = false;
        c->me->habit.collision_score = 0;
    }
    return !c->stands_aside && got_lock(c);
}

/* For the first in line, or with no `waiter` for a thread that never sleeps. */
static int compete(struct contender *c, struct waiter *waiter)
{
    bool was_woken = false;
    while (!attempt(c)) {
        int64_t left = time_left(c->deadline);
        int64_t until_claim = c->now < c->claim_at ? c->claim_at - c->now : NAP;
        if (left <= 0) {
            if (got_lock(c))
                break;
            if (withdraw_claim(c))
                return ETIMEDOUT;
        } else if (!waiter) {
            lgi_os_yield();
        } else if (!c->is_heir && (c->stands_aside || was_woken)) {
            /* Listening would cost the running owner a system call, for another lost race. */
            lgi_os_nap(least(NAP, least(left, until_claim)));
            was_woken = false;
        } else {
            lgi_park_listen(waiter);
            if (got_lock(c))
                break;
            was_woken = lgi_park_sleep(waiter, c->deadline, c->is_heir ? FOREVER : until_claim);
        }
    }
    if (c->is_heir)
        STORE(&c->lock->heir, 0, relaxed);
    return 0;
}

static int wait_in_line(struct contender *c)
{
    struct waiter waiter;
    lgi_park_init(&waiter, c->lock, 0);
    int error = ETIMEDOUT;
    if (lgi_park_line_up(&waiter) || lgi_park_sleep(&waiter, c->deadline, FOREVER)) {
        int64_t turn_ends = monotonic_now() + TURN;
        if (c->claim_at < turn_ends)
            c->claim_at = turn_ends;
        error = compete(c, &waiter);
    }
    lgi_park_leave(&waiter);
    if (error)
        lgi_park_wake(c->lock, 0, 1); /* no release of ours will wake the next in line */
    return error;
}

int lgi_adaptive_contend(struct adaptive *lock, struct context *me, const struct deadline *deadline)
{
    if (time_left(deadline) <= 0)
        return ETIMEDOUT;
    int64_t now = monotonic_now();
    struct contender c = {lock, me, deadline, .now = now, .claim_at = now + PATIENCE};
    struct wait_habit *habit = &me->habit;
    int error = 0;
    if (habit->spin_only) {
        error = compete(&c, NULL);
    } else {
        c.stands_aside = keeps_colliding(habit, now);
        if (c.stands_aside || !should_spin(habit) || !learn_from_spin(habit, spin(&c)))
            error = wait_in_line(&c);
    }
    note_wait_end(habit, c.now);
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
