#include "cells.h"

#include <stdio.h>
#include <stdlib.h>

#define MAX_CELLS 2048
#define SLOT_BITS 12
#define MAX_FREED 8

extern const char __executable_start[], _end[];

static struct cell cells[MAX_CELLS];
static unsigned cell_count;
static struct cell *slots[1 << SLOT_BITS];
static uint16_t slot_of[MAX_CELLS];
static struct cell *on_stack[MAX_THREADS];
static struct range {
    uintptr_t start, size;
} freed[MAX_FREED];
static unsigned freed_count;

static bool is_within(const volatile void *address, struct range range)
{
    return (uintptr_t)address - range.start < range.size;
}

static struct cell *new_cell(const volatile void *address, unsigned slot)
{
    uintptr_t start = (uintptr_t)__executable_start;
    /* The heap and the stacks of the model are static too. */
    if (!is_within(address, (struct range){start, (uintptr_t)_end - start}))
        schedule_find(FOUND_BAD_MEMORY, "follows the wild pointer %p", (const void *)address);
    if (cell_count == MAX_CELLS) {
        fputs("model: a schedule touches too many addresses\n", stderr);
        exit(2);
    }
    slot_of[cell_count] = (uint16_t)slot;
    struct cell *cell = slots[slot] = &cells[cell_count++];
    cell->address = address;
    cell->atomic = NULL;
    cell->atomic_is_current = cell->written = false;
    cell->order = 0;
    cell->writer = 0;
    cell->write.time = 0;
    for (unsigned i = 0; i < MAX_THREADS; i++)
        cell->reads[i].time = 0;
    cell->dead = fiber_with_stack(address) < MAX_THREADS;
    for (unsigned i = 0; i < freed_count; i++)
        cell->dead |= is_within(address, freed[i]);
    return cell;
}

struct cell *cell_at(const volatile void *address)
{
    unsigned slot = hash_address((const void *)address, SLOT_BITS);
    for (; slots[slot]; slot = (slot + 1) % (1 << SLOT_BITS))
        if (slots[slot]->address == address)
            return slots[slot];
    return new_cell(address, slot);
}

static void describe(unsigned thread, const char *verb, const struct access *access)
{
    printf("  T%u %s it", thread, verb);
    if (access->code)
        printf(" at code address %p, after", access->code);
    if (access->site)
        printf(" %s:%d", file_of(access->site), access->site->line);
    putchar('\n');
}

static struct access access_now(const size_t *clock, const void *code)
{
    return (struct access){clock[fiber_current], code, this_thread()->last_site};
}

static NOINLINE void report_race(const struct cell *cell, const void *code, unsigned other,
                                 const struct access *theirs)
{
    if (schedule.tolerated & FOUND_RACE)
        return;
    if (schedule.tracing) {
        struct access mine = access_now(relacy_clock(fiber_current), code);
        describe(other, theirs == &cell->write ? "wrote" : "used", theirs);
        describe(fiber_current, "uses or frees", &mine);
    }
    schedule_find(FOUND_RACE, "races with T%u on %p", other, (const void *)cell->address);
}

static void check_order(struct cell *cell, bool is_write, const void *code)
{
    const size_t *clock = relacy_clock(fiber_current);
    if (cell->write.time > clock[cell->writer])
        report_race(cell, code, cell->writer, &cell->write);
    if (!is_write) {
        cell->reads[fiber_current] = access_now(clock, code);
        return;
    }
    for (unsigned i = 0; i < schedule.thread_count; i++)
        if (cell->reads[i].time > clock[i])
            report_race(cell, code, i, &cell->reads[i]);
    cell->write = access_now(clock, code);
    cell->writer = fiber_current;
}

void cell_check(struct cell *cell, bool is_write, const void *code)
{
    if (cell->dead) {
        if (fiber_with_stack(cell->address) != fiber_current)
            schedule_find(FOUND_BAD_MEMORY, "uses %p, which is freed or out of scope",
                          (const void *)cell->address);
        cell->dead = false;
        cell->next_on_stack = on_stack[fiber_current];
        on_stack[fiber_current] = cell;
    }
    check_order(cell, is_write, code);
}

/* What comes next is not covered by this thread's earlier releases. */
static void tick(void)
{
    relacy_clock(fiber_current)[fiber_current]++;
}

void model_plain(const volatile void *address, size_t size, bool is_write, const void *code)
{
    if (fiber_current == MAIN_FIBER)
        return;
    struct cell *cell = cell_at(address);
    tick();
    cell_check(cell, is_write, code);
    /* Without races, the atomics alone decide what a plain read finds. */
    if (schedule.tolerated & FOUND_RACE) {
        remember(cell->order);
        if (is_write)
            cell->order = this_thread()->history;
    }
    if (!is_write)
        return;
    cell->atomic_is_current = false;
    if (!cell->written && fiber_with_stack(address) >= MAX_THREADS) {
        cell->written = true;
        cell->size = (uint8_t)size;
        memcpy(&cell->first_content, (const void *)address, size);
    }
}

static void end_life(struct cell *cell)
{
    check_order(cell, true, NULL);
    cell->dead = true;
}

void cells_free(const void *block, size_t size)
{
    struct range range = {(uintptr_t)block, size};
    if (freed_count < MAX_FREED)
        freed[freed_count++] = range;
    tick();
    for (struct cell *cell = cells; cell < cells + cell_count; cell++)
        if (is_within(cell->address, range))
            end_life(cell);
}

void cells_leave_stack(const void *frame)
{
    tick();
    for (struct cell **link = &on_stack[fiber_current], *cell; (cell = *link);) {
        if ((uintptr_t)cell->address > (uintptr_t)frame) {
            link = &cell->next_on_stack;
        } else {
            end_life(cell);
            *link = cell->next_on_stack;
        }
    }
}

void cells_restart(void)
{
    while (cell_count > 0) {
        const struct cell *cell = &cells[--cell_count];
        if (cell->written)
            memcpy((void *)cell->address, &cell->first_content, cell->size);
        slots[slot_of[cell_count]] = NULL;
    }
    memset(on_stack, 0, sizeof on_stack);
    freed_count = 0;
}
