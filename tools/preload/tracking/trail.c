#include "trail.h"

#include "../next.h"
#include "../reporting/describe.h"

#include <string.h>
#include <unwind.h>

enum { LARGEST_FRAME = 8192, WINDOW = 8, OWN_FRAMES = 12 };

/* In bytes of code. Unoptimised functions keep a frame pointer, and are many times as long. */
enum { LONGEST_WRAPPER = 256, LONGEST_FRAMED_WRAPPER = 1024, LONGEST_SEARCHED = 32768 };

_Atomic uint64_t trail_steps[(1 << STEP_SLOT_BITS) + WINDOW];
static atomic_bool has_steps;

#ifdef __x86_64__
struct lesson {
    struct foothold frame;
    unsigned seen;
    const char *function; /* NULL until the frame is found */
    const char *frame_pointer;
    uint64_t step;
};

/* A length beyond LONGEST_SEARCHED is not exact. */
static size_t length_of(const char *function)
{
    size_t length = 0;
    for (size_t bit = LONGEST_SEARCHED; bit != 0; bit /= 2)
        if (_Unwind_FindEnclosingFunction((void *)(function + length + bit)) == function)
            length += bit;
    return length;
}

/* Looks for "sub %reg, %rsp", "mov %reg, %rsp" and "and $n, %rsp", as for alloca or alignment. */
static bool may_vary_its_frame(const char *function, size_t length)
{
    const unsigned char *code = (const unsigned char *)function;
    for (size_t i = 0; i + 2 < length; i++) {
        bool from_register =
            (code[i + 1] == 0x29 || code[i + 1] == 0x89) && (code[i + 2] & 0xc7) == 0xc4;
        bool aligns = (code[i + 1] | 2) == 0x83 && code[i + 2] == 0xe4;
        if ((code[i] | 4) == 0x4c && (from_register || aligns))
            return true;
    }
    return length >= LONGEST_SEARCHED;
}

/* Whether it begins with "push %rbp; mov %rsp, %rbp", after any endbr64. */
static bool keeps_frame_pointer(const char *function)
{
    function += memcmp(function, "\xf3\x0f\x1e\xfa", 4) == 0 ? 4 : 0;
    return memcmp(function, "\x55\x48\x89\xe5", 4) == 0;
}

static bool is_wrapper(const char *function)
{
    size_t longest = keeps_frame_pointer(function) ? LONGEST_FRAMED_WRAPPER : LONGEST_WRAPPER;
    return _Unwind_FindEnclosingFunction((void *)(function + longest + 1)) != function;
}

/* A library's lock function that ordinary code has called is worth no further step either. */
static bool ends_trail(const char *function, const void *return_address)
{
    const char *caller = _Unwind_FindEnclosingFunction((void *)return_address);
    return !is_wrapper(function) ||
           (caller != NULL && !is_wrapper(caller) && !next_in_one_module(function, caller));
}

static uint64_t step_to(const struct lesson *lesson, struct foothold caller)
{
    size_t size = (size_t)(caller.sp - lesson->frame.sp);
    if (size == 0 || size > LARGEST_FRAME || size % sizeof(void *) != 0 ||
        trail_caller_of(lesson->frame, size).pc != caller.pc)
        return STEP_UNKNOWN;
    bool is_framed = lesson->frame_pointer >= lesson->frame.sp && lesson->frame_pointer < caller.sp;
    if (is_framed && may_vary_its_frame(lesson->function, length_of(lesson->function)))
        return STEP_UNKNOWN;
    return size | (ends_trail(lesson->function, caller.pc) ? 0 : STEP_WRAPPER);
}

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *context, void *argument)
{
    enum { RBP = 6 };
    struct lesson *lesson = argument;
    int interrupted = 0;
    struct foothold frame = {(const void *)_Unwind_GetIPInfo(context, &interrupted),
                             (const char *)_Unwind_GetCFA(context)};
    if (lesson->function != NULL) {
        if (frame.pc != NULL)
            lesson->step = interrupted ? STEP_UNKNOWN : step_to(lesson, frame);
        return _URC_END_OF_STACK;
    }
    if (frame.pc != lesson->frame.pc || frame.sp != lesson->frame.sp)
        return ++lesson->seen < OWN_FRAMES + STACK_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
    lesson->function = _Unwind_FindEnclosingFunction((void *)frame.pc);
    lesson->frame_pointer = (const char *)_Unwind_GetGR(context, RBP);
    lesson->step = STEP_OUTERMOST;
    return lesson->function != NULL ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static uint64_t learn(struct foothold frame)
{
    struct lesson lesson = {.frame = frame, .step = STEP_UNKNOWN};
    _Unwind_Backtrace(visit_frame, &lesson);
    return lesson.step;
}
#else
/* Elsewhere we cannot tell a frame of a fixed size, and so a trail is only its call site. */
static uint64_t learn(struct foothold frame)
{
    (void)frame;
    return STEP_UNKNOWN;
}
#endif

/* No step is ever pushed out, or two busy call sites could keep the unwinder at work. */
static OUT_OF_LINE uint64_t find_step(struct foothold frame)
{
    uint64_t pc = (uintptr_t)frame.pc;
    _Atomic uint64_t *first = trail_first_slot(frame.pc);
    for (_Atomic uint64_t *slot = first; slot < first + WINDOW && pc >> (64 - STEP_BITS) == 0;
         slot++) {
        uint64_t step = atomic_load_explicit(slot, memory_order_relaxed);
        if (step == 0) {
            step = pc << STEP_BITS | learn(frame);
            atomic_store_explicit(&has_steps, true, memory_order_relaxed);
            atomic_store_explicit(slot, step, memory_order_relaxed);
        }
        if (step >> STEP_BITS == pc)
            return step ^ pc << STEP_BITS;
    }
    return STEP_UNKNOWN;
}

static inline uint64_t step_of(struct foothold frame)
{
    uint64_t step = trail_quick_step(frame.pc);
    return LIKELY(step >> STEP_BITS == 0) ? step : find_step(frame);
}

static inline bool leads_on(uint64_t step)
{
    return !(step & STEP_OUTERMOST);
}

static inline struct foothold caller_of(struct foothold frame, uint64_t step)
{
    return trail_caller_of(frame, step & STEP_SIZE);
}

static bool climb_to(const void *site, struct foothold *frame)
{
    for (unsigned i = 0; frame->pc != site && i < OWN_FRAMES; i++) {
        uint64_t step = step_of(*frame);
        if (!leads_on(step))
            return false;
        *frame = caller_of(*frame, step);
    }
    return frame->pc == site;
}

static OUT_OF_LINE int take_with_climb(struct trail *trail, const void *site, struct foothold frame)
{
    size_t count = 1;
    trail->frames[0] = site;
    for (bool goes_on = climb_to(site, &frame); goes_on && count < TRAIL_FRAMES;) {
        uint64_t step = step_of(frame);
        if (!leads_on(step))
            break;
        frame = caller_of(frame, step);
        trail->frames[count++] = frame.pc;
        goes_on = step & STEP_WRAPPER;
    }
    if (count < TRAIL_FRAMES)
        trail->frames[count] = NULL;
    return 0;
}

/* The same for steps that are found at once. It calls nothing, and so saves no registers. */
int trail_take_with_care(struct trail *trail, const void *site, struct foothold from)
{
    struct foothold frame = from;
    trail->frames[0] = site;
#pragma GCC unroll 4
    for (size_t count = 1; count < TRAIL_FRAMES; count++) {
        uint64_t step = trail_quick_step(frame.pc);
        if (!LIKELY(from.pc == site && (step & ~(uint64_t)STEP_WRAPPER) <= STEP_SIZE))
            return take_with_climb(trail, site, from);
        frame = caller_of(frame, step);
        trail->frames[count] = frame.pc;
        if (!(step & STEP_WRAPPER) && count + 1 < TRAIL_FRAMES) {
            trail->frames[count + 1] = NULL;
            break;
        }
    }
    return 0;
}

OUT_OF_LINE bool trail_take_far(struct stack *stack, const void *site)
{
    struct foothold frame = CALLING_FRAME;
    stack->frames[0] = site;
    stack->count = 1;
    if (!climb_to(site, &frame))
        return false;
    while (stack->count < STACK_FRAMES) {
        uint64_t step = step_of(frame);
        if (!leads_on(step))
            return step == STEP_OUTERMOST;
        frame = caller_of(frame, step);
        stack->frames[stack->count++] = frame.pc;
    }
    return true;
}

void trail_take_whole(struct stack *stack, const void *site)
{
    if (!trail_take_far(stack, site))
        describe_stack(stack, site);
}

void trail_to_stack(const struct trail *trail, struct stack *stack)
{
    for (stack->count = 0; stack->count < TRAIL_FRAMES; stack->count++)
        if ((stack->frames[stack->count] = trail->frames[stack->count]) == NULL)
            break;
}

void trail_forget_code(void)
{
    if (!atomic_exchange_explicit(&has_steps, false, memory_order_relaxed))
        return;
    for (size_t i = 0; i < sizeof trail_steps / sizeof *trail_steps; i++)
        if (atomic_load_explicit(&trail_steps[i], memory_order_relaxed) != 0)
            atomic_store_explicit(&trail_steps[i], 0, memory_order_relaxed);
}
