/*
 * Unwinding takes microseconds, and many waits are shorter. So we remember where on the thread's
 * stack each return address lay. A later wait at the same call and stack pointer has the same stack
 * if they all still lie there, which takes one load for each frame to find out.
 */
#include "stacks.h"

#include "../reporting/kernel.h"
#include "places.h"
#include "support/text.h"

#include <unwind.h>

enum { SETS = 512, WAYS = 8, LONGEST_SEARCH = 1024 };

/* A frame takes about a microsecond, so unwinding gets 1% of one CPU, after a first 50 ms. */
#define TIME_EARNING_A_FRAME UINT64_C(100000)
#define ADVANCE (50000 * TIME_EARNING_A_FRAME)

/* A saved return address may carry a signature in the bits above. */
#define ADDRESS_BITS ((uintptr_t)UINT64_C(0xffffffffffff))

struct trail {
    const uintptr_t *base; /* the stack pointer; NULL: unused */
    const char *call;
    uint32_t stack, depth;
    struct {
        uintptr_t address;
        const uintptr_t *slot; /* none for the first, which the caller knows */
    } frames[PROFILE_DEPTH];
};

/* Whoever finds a set in use does without it. */
static struct set {
    _Alignas(64) atomic_bool is_in_use;
    uint32_t filled;
    struct trail trails[WAYS];
} * sets;

static _Atomic uint64_t unwinding_paid_until;

void stacks_set_up(void)
{
    sets = kernel_allocate(SETS * sizeof *sets);
}

/* From the inside out: a frame that matches shows that the next slot is on this stack. */
static bool still_leads_here(const struct trail *trail, const uintptr_t *base, struct call call)
{
    if (trail->base != base || trail->call != call.name ||
        trail->frames[0].address != (uintptr_t)call.site)
        return false;
    for (uint32_t i = 1; i < trail->depth; i++)
        if ((*trail->frames[i].slot ^ trail->frames[i].address) & ADDRESS_BITS)
            return false;
    return true;
}

static const uintptr_t *find_slot(const uintptr_t *low, const uintptr_t *high, uintptr_t address)
{
    for (size_t i = 1; i <= LONGEST_SEARCH && high - i >= low; i++)
        if (((*(high - i) ^ address) & ADDRESS_BITS) == 0)
            return high - i;
    return NULL;
}

struct walk {
    struct trail *trail;
    const uintptr_t *callee; /* the stack pointer of the frame before; NULL until the call's */
};

/* It ends at a signal's frame, where the stack may change. */
static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *argument)
{
    struct walk *walk = argument;
    struct trail *trail = walk->trail;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &interrupted);
    const uintptr_t *pointer = (const uintptr_t *)_Unwind_GetCFA(context);
    if (address == 0 || interrupted)
        return _URC_END_OF_STACK;
    if (walk->callee == NULL) {
        walk->callee = address == trail->frames[0].address ? pointer : NULL;
        return _URC_NO_REASON;
    }
    trail->frames[trail->depth].address = address;
    trail->frames[trail->depth].slot = find_slot(walk->callee, pointer, address);
    walk->callee = pointer;
    bool goes_on = trail->frames[trail->depth].slot != NULL && ++trail->depth < PROFILE_DEPTH;
    return goes_on ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static uint32_t enter(const struct trail *trail, uint32_t depth)
{
    uint64_t key = profile_mix_string(0, trail->call);
    for (uint32_t i = 0; i < depth; i++) {
        struct profile_place place = places_locate(trail->frames[i].address - 1);
        key = profile_mix(profile_mix(key, place.module), place.offset);
    }
    /* Whole stacks leave half of the table to those that are only a call. */
    bool is_new = false;
    bool has_room = depth == 1 || PROFILE_LOAD(profile->whole_stacks) < PROFILE_STACKS / 2;
    uint32_t index =
        profile_find(profile->stack_keys, PROFILE_STACKS, key, has_room ? &is_new : NULL);
    if (is_new) {
        struct profile_stack *stack = &profile->stacks[index];
        struct text call = text_in(stack->call, sizeof stack->call);
        lgi_text_add(&call, trail->call != NULL ? trail->call : "");
        for (uint32_t i = 0; i < depth; i++)
            stack->frames[i] = places_locate(trail->frames[i].address - 1);
        stack->depth = depth;
        PROFILE_ADD(profile->whole_stacks, depth > 1);
    }
    return index;
}

/* Without the means for the whole stack, it settles for the call. */
static OUT_OF_LINE uint32_t unwind(struct set *set, const uintptr_t *base, struct call call)
{
    struct trail trail = {base, call.name, .depth = 1, .frames = {{(uintptr_t)call.site, NULL}}};
    uint64_t now = profile_now(), paid_until = PROFILE_LOAD(unwinding_paid_until);
    if (paid_until > now + ADVANCE)
        return enter(&trail, 1);
    _Unwind_Backtrace(visit_frame, &(struct walk){.trail = &trail});
    PROFILE_STORE(unwinding_paid_until,
                  (paid_until > now ? paid_until : now) + trail.depth * TIME_EARNING_A_FRAME);
    trail.stack = enter(&trail, trail.depth);
    if (trail.stack == 0)
        trail.stack = enter(&trail, 1);
    if (set != NULL)
        set->trails[set->filled++ % WAYS] = trail;
    return trail.stack;
}

static uint32_t look_in(struct set *set, const uintptr_t *base, struct call call)
{
    for (uint32_t way = 0; way < WAYS && way < set->filled; way++)
        if (still_leads_here(&set->trails[way], base, call))
            return set->trails[way].stack;
    return unwind(set, base, call);
}

uint32_t stacks_find(struct call call)
{
    const uintptr_t *base = __builtin_frame_address(0);
    uint64_t hash = profile_mix(profile_mix(0, (uintptr_t)base), (uintptr_t)call.site);
    struct set *set = sets != NULL ? &sets[hash % SETS] : NULL;
    /* The exchange pairs with the store. */
    if (set == NULL || atomic_exchange_explicit(&set->is_in_use, true, memory_order_acquire))
        return unwind(NULL, base, call);
    uint32_t stack = look_in(set, base, call);
    atomic_store_explicit(&set->is_in_use, false, memory_order_release);
    return stack;
}
