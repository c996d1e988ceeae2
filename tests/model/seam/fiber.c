/* swapcontext only sets a fiber up, since each call of it costs a system call. */
#include "fiber.h"

#include <setjmp.h>
#include <stdlib.h>
#include <ucontext.h>

_Alignas(64) char fiber_stacks[MAX_FIBERS][FIBER_STACK_SIZE];
unsigned fiber_current = MAIN_FIBER;

static jmp_buf starts[MAX_FIBERS], suspensions[MAX_FIBERS + 1];
static jmp_buf *resumes_at[MAX_FIBERS + 1];
static unsigned made;
static ucontext_t maker;
static void (*fiber_body)(void);

static void mark_start(void)
{
    if (_setjmp(starts[made]) == 0)
        setcontext(&maker);
    fiber_body();
    abort();
}

static void make_fiber(void)
{
    ucontext_t fresh;
    getcontext(&fresh);
    fresh.uc_stack.ss_sp = fiber_stacks[made];
    fresh.uc_stack.ss_size = FIBER_STACK_SIZE;
    fresh.uc_link = NULL;
    makecontext(&fresh, mark_start, 0);
    swapcontext(&maker, &fresh);
    made++;
}

void fibers_restart(unsigned count, void (*body)(void))
{
    while (made < count)
        make_fiber();
    for (unsigned i = 0; i < count; i++)
        resumes_at[i] = &starts[i];
    fiber_body = body;
}

void fiber_switch(unsigned fiber)
{
    if (fiber == fiber_current)
        return;
    resumes_at[fiber_current] = &suspensions[fiber_current];
    if (_setjmp(suspensions[fiber_current]) == 0) {
        fiber_current = fiber;
        _longjmp(*resumes_at[fiber], 1);
    }
}
