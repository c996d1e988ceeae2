/*
 * The callers of a lock call, at a few loads for each frame. The unwinder is asked once for each
 * return address how large that frame is, and its answer is kept.
 */
#ifndef PRELOAD_TRACKING_TRAIL_H
#define PRELOAD_TRACKING_TRAIL_H

#include "../reporting/sighting.h"

#pragma GCC visibility push(hidden)

/* An unoptimised std::scoped_lock of different types takes some ten. */
enum { TRAIL_FRAMES = 13 };

/*
 * Return addresses, the call site first, up to a NULL. It leads through functions that are small
 * enough to be wrappers, such as those of std::lock_guard, and to the caller of the first other.
 */
struct trail {
    const void *frames[TRAIL_FRAMES];
};

/* A frame: where its function will go on, and its stack pointer there. */
struct foothold {
    const void *pc;
    const char *sp;
};
#define CALLING_FRAME ((struct foothold){__builtin_return_address(0), __builtin_dwarf_cfa()})

/*
 * A step is a return address, above these flags and the size of its frame. Without a flag, it is
 * the last of a trail.
 */
enum { STEP_BITS = 16, STEP_WRAPPER = 1 << 15, STEP_OUTERMOST = 1 << 14, STEP_UNKNOWN = 3 << 14 };
enum { STEP_SIZE = STEP_OUTERMOST - 1, STEP_SLOT_BITS = 13 };
extern _Atomic uint64_t trail_steps[];

static inline _Atomic uint64_t *trail_first_slot(const void *pc)
{
    return &trail_steps[(uint32_t)(uintptr_t)pc * UINT32_C(0x9e3779b1) >> (32 - STEP_SLOT_BITS)];
}

/* The flags and the size. More than STEP_BITS, if the step is not in its first slot. */
static inline uint64_t trail_quick_step(const void *pc)
{
    return atomic_load_explicit(trail_first_slot(pc), memory_order_relaxed) ^
           (uint64_t)(uintptr_t)pc << STEP_BITS;
}

static inline struct foothold trail_caller_of(struct foothold frame, uint64_t size)
{
    return (struct foothold){((const void *const *)(const void *)(frame.sp + size))[-1],
                             frame.sp + size};
}

int trail_take_with_care(struct trail *trail, const void *site, struct foothold from);

/* `from` is the frame of `site`, or one further in. It returns 0, for the sake of tail calls. */
static inline int trail_take(struct trail *trail, const void *site, struct foothold from)
{
    uint64_t step = trail_quick_step(from.pc);
    if (!LIKELY(from.pc == site && step <= STEP_SIZE))
        return trail_take_with_care(trail, site, from);
    trail->frames[0] = site;
    trail->frames[1] = trail_caller_of(from, step).pc;
    trail->frames[2] = NULL;
    return 0;
}

/* As much of the caller's stack as can be had in this way. True if that is all of it. */
bool trail_take_far(struct stack *stack, const void *site);

/* The whole of it, by the unwinder where it must be. */
void trail_take_whole(struct stack *stack, const void *site);

void trail_to_stack(const struct trail *trail, struct stack *stack);

/* Call it when a module is loaded, which may lie where another was. */
void trail_forget_code(void);

#pragma GCC visibility pop

#endif
