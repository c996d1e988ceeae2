#include "parking.h"

#include "latch.h"

/* So many fenced wakes, per CPU, cost about as much as the heavy fence that they save. */
#ifndef IDLE_WAKES_PER_CPU
#define IDLE_WAKES_PER_CPU 512
#endif
/* Without the heavy fence, a store that raced with the alert is visible long before this. */
#define STORE_VISIBLE_WITHIN (10 * MILLISECOND)
#ifndef WAKE_BATCH
#define WAKE_BATCH 16
#endif
#define SEVERAL_ADDRESSES ((uintptr_t)1)

enum { WAITER_AWAKE, WAITER_ASLEEP, WAITER_WOKEN };

struct bucket {
    OWN_LINE struct latch latch;
    /* The address of every listener, or 0, or SEVERAL_ADDRESSES: spares wakers the latch. */
    _Atomic uintptr_t wanted;
    word_t idle_wakes; /* a racy count is good enough */
    /* Under the latch, as are writes to `wanted` and to the alert: */
    uint32_t listeners;
    struct waiter *first, *last;
    int64_t refused_at; /* when a heavy fence failed, or 0; the alert then stays up for good */
};

static struct bucket buckets[PARK_BUCKETS];
word_t lgi_park_alerts[PARK_BUCKETS];
uint32_t lgi_park_epoch;

static struct bucket *bucket_of(const void *address)
{
    return &buckets[hash_address(address, PARK_BUCKET_BITS)];
}

static word_t *alert_of(const struct bucket *bucket)
{
    return &lgi_park_alerts[bucket - buckets];
}

static void append(struct bucket *bucket, struct waiter *waiter)
{
    waiter->next = NULL;
    waiter->previous = bucket->last;
    *(bucket->last ? &bucket->last->next : &bucket->first) = waiter;
    bucket->last = waiter;
    waiter->queued = true;
}

static void unlink_waiter(struct bucket *bucket, struct waiter *waiter)
{
    *(waiter->previous ? &waiter->previous->next : &bucket->first) = waiter->next;
    *(waiter->next ? &waiter->next->previous : &bucket->last) = waiter->previous;
    waiter->queued = false;
}

static void start_listening(struct bucket *bucket, struct waiter *waiter)
{
    if (waiter->listening)
        return;
    waiter->listening = true;
    uintptr_t address = (uintptr_t)waiter->address;
    bool alone = bucket->listeners++ == 0 || LOAD(&bucket->wanted, relaxed) == address;
    STORE(&bucket->wanted, alone ? address : SEVERAL_ADDRESSES, relaxed);
}

static void stop_listening(struct bucket *bucket, struct waiter *waiter)
{
    if (!waiter->listening)
        return;
    waiter->listening = false;
    if (--bucket->listeners == 0)
        STORE(&bucket->wanted, 0, relaxed);
}

static void enqueue(struct bucket *bucket, struct waiter *waiter)
{
    if (!waiter->queued)
        append(bucket, waiter);
    STORE(&waiter->state, WAITER_AWAKE, relaxed);
    start_listening(bucket, waiter);
}

/* True if every waker is known to heed the alert. */
static bool raise_alert(struct bucket *bucket)
{
    word_t *alert = alert_of(bucket);
    STORE(&bucket->idle_wakes, 0, relaxed);
    if (LOAD(alert, relaxed) == ALERT_QUIET)
        STORE(alert, ALERT_RAISED, relaxed);
    else if (LOAD(alert, relaxed) == ALERT_RAISED && bucket->refused_at != 0 &&
             monotonic_now() - bucket->refused_at >= STORE_VISIBLE_WITHIN)
        STORE(alert, ALERT_HEEDED, relaxed);
    return LOAD(alert, relaxed) == ALERT_HEEDED;
}

static struct waiter *first_in_line(const struct bucket *bucket, const void *address)
{
    struct waiter *waiter = bucket->first;
    while (waiter && !(waiter->in_line && waiter->address == address))
        waiter = waiter->next;
    return waiter;
}

void lgi_park_init(struct waiter *waiter, const void *address, uint32_t tag)
{
    waiter->address = address;
    waiter->tag = tag;
    INIT(&waiter->state, WAITER_AWAKE);
    waiter->queued = waiter->listening = waiter->in_line = waiter->unsure = false;
}

void lgi_park_enqueue(struct waiter *waiter)
{
    struct bucket *bucket = bucket_of(waiter->address);
    latch_enter(&bucket->latch);
    enqueue(bucket, waiter);
    latch_leave(&bucket->latch);
}

void lgi_park_listen(struct waiter *waiter)
{
    struct bucket *bucket = bucket_of(waiter->address);
    latch_enter(&bucket->latch);
    enqueue(bucket, waiter);
    bool heeded = raise_alert(bucket);
    latch_leave(&bucket->latch);

    FENCE(seq_cst); /* pairs with the fence in lgi_park_wake_alerted */
    waiter->unsure = false;
    if (heeded)
        return;

    waiter->unsure = !lgi_os_heavy_fence(); /* pairs with the light fence in wake_tagged */
    latch_enter(&bucket->latch);
    /* While this waiter listens, the alert that it raised cannot have been lowered. */
    if (waiter->listening && !waiter->unsure)
        STORE(alert_of(bucket), ALERT_HEEDED, relaxed);
    else if (waiter->listening && bucket->refused_at == 0)
        bucket->refused_at = monotonic_now();
    latch_leave(&bucket->latch);
}

bool lgi_park_line_up(struct waiter *waiter)
{
    struct bucket *bucket = bucket_of(waiter->address);
    waiter->in_line = true;
    latch_enter(&bucket->latch);
    append(bucket, waiter);
    bool first = first_in_line(bucket, waiter->address) == waiter;
    latch_leave(&bucket->latch);
    return first;
}

bool lgi_park_is_woken(struct waiter *waiter)
{
    return LOAD(&waiter->state, acquire) == WAITER_WOKEN; /* pairs with wake_batch */
}

bool lgi_park_sleep(struct waiter *waiter, const struct deadline *deadline, int64_t limit)
{
    struct deadline sooner;
    if (waiter->unsure && limit > STORE_VISIBLE_WITHIN)
        limit = STORE_VISIBLE_WITHIN;
    if (limit != FOREVER && limit < time_left(deadline)) {
        sooner = (struct deadline){CLOCK_MONOTONIC, monotonic_now() + limit};
        deadline = &sooner;
    }
    (void)CAS(&waiter->state, WAITER_AWAKE, WAITER_ASLEEP, relaxed);
    while (!lgi_park_is_woken(waiter))
        if (!lgi_os_sleep(&waiter->state, WAITER_ASLEEP, deadline))
            return false;
    return true;
}

bool lgi_park_leave(struct waiter *waiter)
{
    if (!waiter->in_line && lgi_park_is_woken(waiter))
        return true; /* its waker took it off the queue */

    struct bucket *bucket = bucket_of(waiter->address);
    latch_enter(&bucket->latch);
    bool woken = LOAD(&waiter->state, relaxed) == WAITER_WOKEN;
    bool was_first = waiter->in_line && first_in_line(bucket, waiter->address) == waiter;
    stop_listening(bucket, waiter);
    if (waiter->queued)
        unlink_waiter(bucket, waiter);
    struct waiter *next = was_first ? first_in_line(bucket, waiter->address) : NULL;
    if (next) {
        start_listening(bucket, next);
        raise_alert(bucket); /* no fence: the wake that counts comes after this call */
    }
    latch_leave(&bucket->latch);
    return woken;
}

/* Wakes up to `count` listeners, at most WAKE_BATCH, and returns how many. */
static uint32_t wake_batch(struct bucket *bucket, const void *address, uint32_t tag, uint32_t count)
{
    word_t *sleepers[WAKE_BATCH];
    uint32_t woken = 0, asleep = 0;

    latch_enter(&bucket->latch);
    for (struct waiter *waiter = bucket->first, *next; waiter && woken < count; waiter = next) {
        next = waiter->next;
        if (!waiter->listening || waiter->address != address || waiter->tag != tag)
            continue;
        stop_listening(bucket, waiter);
        if (!waiter->in_line)
            unlink_waiter(bucket, waiter);
        woken++;
        /* Pairs with lgi_park_is_woken, after which the waiter may be gone. */
        if (SWAP(&waiter->state, WAITER_WOKEN, release) == WAITER_ASLEEP)
            sleepers[asleep++] = &waiter->state;
    }
    latch_leave(&bucket->latch);

    for (uint32_t i = 0; i < asleep; i++)
        lgi_os_wake(sleepers[i]);
    return woken;
}

void lgi_park_wake(const void *address, uint32_t tag, uint32_t count)
{
    struct bucket *bucket = bucket_of(address);
    uintptr_t wanted = LOAD(&bucket->wanted, relaxed);
    if (wanted != (uintptr_t)address && wanted != SEVERAL_ADDRESSES)
        return;
    if (count > WAKE_BATCH) {
        /* Bounded by those here now, since the woken may queue again behind them. */
        latch_enter(&bucket->latch);
        count = bucket->listeners;
        latch_leave(&bucket->latch);
    }
    while (count > WAKE_BATCH) {
        if (wake_batch(bucket, address, tag, WAKE_BATCH) < WAKE_BATCH)
            return;
        count -= WAKE_BATCH;
    }
    wake_batch(bucket, address, tag, count);
}

static void count_idle_wake(struct bucket *bucket)
{
    uint32_t idle_wakes = LOAD(&bucket->idle_wakes, relaxed);
    if (idle_wakes == UINT32_MAX)
        return; /* the alert stays up, so the count would only bounce this line around */
    STORE(&bucket->idle_wakes, idle_wakes + 1, relaxed);
    if (idle_wakes < IDLE_WAKES_PER_CPU * lgi_os_cpus())
        return;

    latch_enter(&bucket->latch);
    STORE(&bucket->idle_wakes, bucket->refused_at != 0 ? UINT32_MAX : 0, relaxed);
    if (bucket->listeners == 0 && bucket->refused_at == 0)
        STORE(alert_of(bucket), ALERT_QUIET, relaxed);
    latch_leave(&bucket->latch);
}

int lgi_park_wake_alerted(const void *address, uint32_t tag, uint32_t count)
{
    struct bucket *bucket = bucket_of(address);
    FENCE(seq_cst); /* pairs with the fence in lgi_park_listen */
    if (LOAD(&bucket->wanted, relaxed) == 0)
        count_idle_wake(bucket);
    else
        lgi_park_wake(address, tag, count);
    return 0;
}

void lgi_park_after_fork(void)
{
    lgi_park_epoch++;
    for (struct bucket *bucket = buckets; bucket < buckets + PARK_BUCKETS; bucket++) {
        if (!bucket->first && LOAD(&bucket->latch.state, relaxed) == LATCH_FREE)
            continue;
        latch_reset(&bucket->latch);
        STORE(&bucket->wanted, 0, relaxed);
        bucket->listeners = 0;
        bucket->first = bucket->last = NULL;
    }
}
