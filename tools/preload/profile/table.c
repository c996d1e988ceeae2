#include "table.h"

enum { PROBES = 64 };

uint64_t profile_mix_string(uint64_t hash, const char *string)
{
    for (; string != NULL && *string != '\0'; string++)
        hash = profile_mix(hash, (unsigned char)*string);
    return hash;
}

uint32_t profile_find(_Atomic uint64_t *keys, uint32_t size, uint64_t key, bool *is_new)
{
    key |= UINT64_C(1) << 63;
    for (uint32_t step = 0; step < PROBES; step++) {
        uint32_t index = ((uint32_t)key + step) & (size - 1);
        if (index == 0)
            continue;
        uint64_t found = PROFILE_LOAD(keys[index]);
        if (found == 0 && is_new == NULL)
            return 0;
        if (found == 0 &&
            atomic_compare_exchange_strong_explicit(&keys[index], &found, key, memory_order_relaxed,
                                                    memory_order_relaxed)) {
            *is_new = true;
            return index;
        }
        if (found == key)
            return index;
    }
    return 0;
}

static uint64_t time_since(uint64_t then, uint64_t now)
{
    return now > then ? now - then : 0;
}

void profile_end_wait(struct profile_thread *thread, uint64_t now)
{
    uint64_t since = PROFILE_LOAD(thread->waiting_since), length = time_since(since, now);
    if (since == 0)
        return;
    struct profile_sum *sum = &thread->unsent;
    PROFILE_STORE(thread->waiting_since, 0);
    PROFILE_STORE(sum->count, PROFILE_LOAD(sum->count) + 1);
    PROFILE_STORE(sum->total, PROFILE_LOAD(sum->total) + length);
    if (length > PROFILE_LOAD(sum->longest))
        PROFILE_STORE(sum->longest, length);
}

void profile_send(struct profile *profile, struct profile_thread *thread)
{
    struct profile_sum *from = &thread->unsent;
    uint32_t tally = PROFILE_LOAD(thread->tally);
    struct profile_sum *to = &profile->tallies[tally <= PROFILE_TALLIES ? tally : 0].sum;
    if (PROFILE_LOAD(from->count) == 0)
        return;
    PROFILE_ADD(to->count, PROFILE_LOAD(from->count));
    PROFILE_ADD(to->total, PROFILE_LOAD(from->total));
    uint64_t longest = PROFILE_LOAD(from->longest), known = PROFILE_LOAD(to->longest);
    while (longest > known &&
           !atomic_compare_exchange_weak_explicit(&to->longest, &known, longest,
                                                  memory_order_relaxed, memory_order_relaxed))
        continue;
    PROFILE_STORE(from->count, 0);
    PROFILE_STORE(from->total, 0);
    PROFILE_STORE(from->longest, 0);
}

void profile_retire(struct profile *profile, struct profile_thread *thread, uint64_t now)
{
    profile_end_wait(thread, now);
    profile_send(profile, thread);
    uint64_t started = atomic_exchange_explicit(&thread->started, 0, memory_order_relaxed);
    if (started != 0) {
        PROFILE_ADD(profile->thread_time, time_since(started, now));
        PROFILE_ADD(profile->ended_threads, 1);
    }
    /* Pairs with the claim in lives.c. */
    atomic_store_explicit(&thread->process, 0, memory_order_release);
}

void profile_retire_process(struct profile *profile, uint64_t process, uint64_t now)
{
    for (uint32_t i = 0; i < profile_threads_used(profile); i++)
        if (PROFILE_LOAD(profile->threads[i].process) == process)
            profile_retire(profile, &profile->threads[i], now);
}
