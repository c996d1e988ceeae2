#include "weak-memory.h"

#include "cells.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* The values beside Relacy's records. Memory itself keeps the first value. */
struct atomic {
    unsigned newest;
    struct store {
        uintptr_t value;
        uint64_t identity; /* the history of the thread that made it, and of the stores before */
        unsigned long serial;
    } stores[HISTORY];
    /* Who made the newest, and when; 0 for a read-modify-write, before which nothing can slip. */
    unsigned storer;
    size_t stored_at;
};

static struct atomic atomics[MAX_ATOMICS];
static unsigned atomic_count;
static unsigned long store_count, settled;
static bool is_sequential, was_stale;
static uint64_t fence_order;

/* The load in progress, and the store that it would read now. */
static const struct atomic *loading;
static unsigned candidate;
static bool only_asking; /* whether it misses the newest store; it reads that one all the same */

/* What the fences of one kind have published. */
static struct fences {
    size_t clock[MAX_THREADS];
    uint64_t identity;
} light, heavy;

void memory_restart(bool sequential)
{
    cells_restart();
    atomic_count = 0;
    store_count = settled = 0;
    is_sequential = sequential;
    was_stale = false;
    fence_order = 0;
    light = heavy = (struct fences){0};
}

static unsigned number_of(const struct atomic *atomic)
{
    return (unsigned)(atomic - atomics);
}

static struct atomic *atomic_in(struct cell *cell, size_t size)
{
    if (cell->atomic_is_current)
        return cell->atomic;
    if (!cell->atomic && atomic_count == MAX_ATOMICS) {
        fputs("model: a schedule uses too many atomics\n", stderr);
        exit(2);
    }
    if (!cell->atomic)
        cell->atomic = &atomics[atomic_count++];
    cell->atomic_is_current = true;
    relacy_init(number_of(cell->atomic));
    cell->atomic->newest = cell->atomic->storer = 0;
    cell->atomic->stored_at = 0;
    cell->atomic->stores[0] = (struct store){read_bits(cell->address, size), cell->order, 0};
    return cell->atomic;
}

static enum relacy_order order_of(const struct site *site)
{
    static const enum relacy_order orders[] = {
        [memory_order_relaxed] = AS_RELAXED, [memory_order_consume] = AS_ACQUIRE,
        [memory_order_acquire] = AS_ACQUIRE, [memory_order_release] = AS_RELEASE,
        [memory_order_acq_rel] = AS_ACQ_REL, [memory_order_seq_cst] = AS_SEQ_CST,
    };
    return orders[site->order];
}

static bool may_miss(const struct store *store)
{
    return !is_sequential && store->serial > settled;
}

bool relacy_reads_older(void)
{
    if (!may_miss(&loading->stores[candidate]) || search_choose(CHOICE_STALE, 2) == 0)
        return false;
    was_stale = true;
    candidate = (candidate + HISTORY - 1) % HISTORY;
    TRACE(only_asking ? "has its next store overwritten by an earlier one" : "misses a store");
    return !only_asking;
}

static uintptr_t value_at(const struct atomic *atomic, unsigned index)
{
    remember(atomic->stores[index].identity);
    return atomic->stores[index].value;
}

static uintptr_t load(const struct atomic *atomic, enum relacy_order order)
{
    loading = atomic;
    candidate = atomic->newest;
    return value_at(atomic, relacy_load(fiber_current, number_of(atomic), order));
}

/* Returns the value that it replaces. */
static uintptr_t store(struct atomic *atomic, const struct site *site, size_t size,
                       uintptr_t operand)
{
    uintptr_t found = value_at(atomic, atomic->newest);
    uintptr_t value = value_after(site, size, found, operand);
    atomic->newest = (site->kind == SITE_STORE ? relacy_store : relacy_modify)(
        fiber_current, number_of(atomic), order_of(site));
    atomic->stores[atomic->newest] = (struct store){value, this_thread()->history, ++store_count};
    atomic->storer = fiber_current;
    atomic->stored_at = site->kind == SITE_STORE ? relacy_clock(fiber_current)[fiber_current] : 0;
    if (value != found)
        schedule_note_change();
    return found;
}

/*
 * Relacy orders the stores to an atomic as they are executed, but C11 lets one take effect before
 * an earlier one that its thread could still miss. It is then overwritten at once.
 */
static bool is_overwritten(const struct atomic *atomic, const struct site *site)
{
    if (site->order == memory_order_seq_cst ||
        atomic->stored_at <= relacy_clock(fiber_current)[atomic->storer])
        return false;
    unsigned newest = atomic->newest;
    loading = atomic;
    candidate = newest;
    only_asking = true;
    relacy_load(fiber_current, number_of(atomic), AS_RELAXED);
    only_asking = false;
    remember(candidate != newest);
    return candidate != newest;
}

static uintptr_t compare_and_swap(struct atomic *atomic, const struct site *site, size_t size,
                                  uintptr_t desired, uintptr_t expected)
{
    if (atomic->stores[atomic->newest].value != expected)
        return value_at(atomic, relacy_load_newest(fiber_current, number_of(atomic)));
    /* A failure is only a relaxed load, so it may come from a stale value. */
    uintptr_t found = load(atomic, AS_RELAXED);
    return found == expected ? store(atomic, site, size, desired) : found;
}

uintptr_t model_atomic(struct site *site, const volatile void *object, size_t size, uintptr_t value,
                       uintptr_t expected)
{
    site->reached = true;
    schedule_step(site);
    struct cell *cell = cell_at(object);
    struct atomic *atomic = atomic_in(cell, size);
    uintptr_t found;
    if (site->kind == SITE_LOAD)
        found = load(atomic, order_of(site));
    else if (site->kind == SITE_CAS)
        found = compare_and_swap(atomic, site, size, value, expected);
    else if (site->kind == SITE_STORE && is_overwritten(atomic, site))
        found = value_at(atomic, atomic->newest);
    else
        found = store(atomic, site, size, value);
    TRACE("%s:%d %s at %p finds %#" PRIxPTR ", leaves %#" PRIxPTR, file_of(site), site->line,
          site->text, (const void *)object, found, atomic->stores[atomic->newest].value);
    cell_check(cell, false, NULL);
    return found;
}

void model_init(volatile void *object, size_t size, uintptr_t value)
{
    model_plain(object, size, true, __builtin_return_address(0));
    write_bits(object, size, value);
}

uint32_t memory_newest(word_t *word)
{
    struct atomic *atomic = atomic_in(cell_at(word), sizeof *word);
    return (uint32_t)value_at(atomic, relacy_load_newest(fiber_current, number_of(atomic)));
}

void memory_settle(void)
{
    settled = store_count;
    for (unsigned i = 0; i < schedule.thread_count; i++)
        remember(schedule.threads[i].history);
}

bool memory_was_stale(void)
{
    return was_stale;
}

static void fence(enum relacy_order order)
{
    take_turn(&fence_order);
    relacy_fence(fiber_current, order);
}

void model_fence(struct site *site)
{
    if (!model_keeps(site))
        return;
    schedule_step(site);
    TRACE("%s:%d FENCE", file_of(site), site->line);
    fence(order_of(site));
}

/*
 * A light and a heavy fence are ordered as two full fences would be, but two light ones are not.
 * Relacy's systemwide_fence would also order threads that made no fence at all.
 */
static void meet(struct fences *own, const struct fences *others)
{
    size_t *clock = relacy_clock(fiber_current);
    for (unsigned i = 0; i < MAX_THREADS; i++) {
        if (clock[i] < others->clock[i])
            clock[i] = others->clock[i];
        if (own->clock[i] < clock[i])
            own->clock[i] = clock[i];
    }
    remember(others->identity);
    own->identity += this_thread()->history;
}

void model_light_fence(struct site *site)
{
    if (model_keeps(site))
        meet(&light, &heavy);
}

void memory_heavy_fence(void)
{
    fence(AS_SEQ_CST);
    meet(&heavy, &light);
}
