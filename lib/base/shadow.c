#include "shadow.h"

#include "tool-requests.h"

#define TOOLS_UNKNOWN UINT32_MAX

word_t lgi_tools = TOOLS_UNKNOWN;

static THREAD_LOCAL bool is_unwatched;

/* Each tool answers only its own request. Profilers get the library as it is without them. */
static uint32_t valgrind_tool(void)
{
#ifdef HAVE_VALGRIND
    char byte = 0, bits;
    if (VALGRIND_GET_VBITS(&byte, &bits, 1) != 0)
        return TOOL_MEMCHECK;
    if (DRD_GET_DRD_THREADID != 0)
        return TOOL_DRD;
    if (VALGRIND_DO_CLIENT_REQUEST_EXPR(2, _VG_USERREQ__HG_GET_ABITS, &byte, NULL, 1, 0, 0) != 2)
        return TOOL_HELGRIND;
#endif
    return 0;
}

uint32_t lgi_find_tools(void)
{
    uint32_t tools = LOAD(&lgi_tools, relaxed);
    if (tools != TOOLS_UNKNOWN)
        return tools;
    tools = valgrind_tool();
#ifndef LG_NO_ANNOTATIONS /* with which an instrumented build has TSan judge the atomics */
    tools |= __tsan_mutex_pre_signal ? TOOL_TSAN : 0;
#endif
    (void)SWAP(&lgi_tools, tools, relaxed); /* to valgrind, a store would be a race */
    return tools;
}

__attribute__((constructor(101))) static void find_tools_early(void)
{
    lgi_find_tools();
}

static void tell_valgrind(bool watch)
{
#ifdef HAVE_VALGRIND
    /* For DRD too, as its wrapper of pthread_once turns recording back on. */
    if (watch)
        VALGRIND_ENABLE_ERROR_REPORTING;
    else
        VALGRIND_DISABLE_ERROR_REPORTING;
    if (runs_under(TOOL_DRD)) {
        VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ__DRD_RECORD_LOADS, watch, 0, 0, 0, 0);
        VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ__DRD_RECORD_STORES, watch, 0, 0, 0, 0);
    }
#endif
    (void)watch;
}

enum watch lgi_set_watch(enum watch watch)
{
    enum watch before = is_unwatched ? UNWATCHED : WATCHED;
    if (watch == before)
        return before;
    is_unwatched = watch == UNWATCHED;
    if (runs_under(TOOL_TSAN))
        (watch == WATCHED ? __tsan_mutex_post_signal : __tsan_mutex_pre_signal)(&lgi_tools, 0);
    else
        tell_valgrind(watch == WATCHED);
    return before;
}

void lgi_shadow_publish(void *tag)
{
    WATCH_SCOPE(WATCHED);
    if (runs_under(TOOL_TSAN))
        __tsan_release(tag);
    VALGRIND_ONLY(ANNOTATE_HAPPENS_BEFORE(tag));
}

void lgi_shadow_receive(void *tag)
{
    WATCH_SCOPE(WATCHED);
    if (runs_under(TOOL_TSAN))
        __tsan_acquire(tag);
    VALGRIND_ONLY(ANNOTATE_HAPPENS_AFTER(tag));
}

#ifndef HAVE_VALGRIND
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

void lgi_shadow_hide(const void *bytes, size_t size)
{
    if (runs_under(TOOL_HELGRIND))
        VALGRIND_ONLY(VALGRIND_HG_DISABLE_CHECKING(bytes, size));
}

void lgi_shadow_show(const void *bytes, size_t size)
{
    if (runs_under(TOOL_HELGRIND))
        VALGRIND_ONLY(VALGRIND_HG_ENABLE_CHECKING(bytes, size));
}

void lgi_shadow_forbid(const void *bytes, size_t size)
{
    if (__asan_poison_memory_region)
        __asan_poison_memory_region(bytes, size);
    if (runs_under(TOOL_MEMCHECK))
        VALGRIND_ONLY((void)VALGRIND_MAKE_MEM_NOACCESS(bytes, size));
}

void lgi_shadow_allow(const void *bytes, size_t size)
{
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region(bytes, size);
    if (runs_under(TOOL_MEMCHECK))
        VALGRIND_ONLY((void)VALGRIND_MAKE_MEM_DEFINED(bytes, size));
}

void lgi_shadow_forget_cancelled_frames(void)
{
    enum { DEEPEST_SLEEP = 4096 };
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region((char *)__builtin_frame_address(0) - DEEPEST_SLEEP,
                                      DEEPEST_SLEEP);
}

void lgi_shadow_allocated(const void *block, size_t size)
{
    if (runs_under(TOOL_MEMCHECK))
        VALGRIND_ONLY(VALGRIND_MALLOCLIKE_BLOCK(block, size, 0, true));
    lgi_shadow_allow(block, size);
}

void lgi_shadow_freed(const void *block, size_t size)
{
    if (runs_under(TOOL_MEMCHECK))
        VALGRIND_ONLY(VALGRIND_FREELIKE_BLOCK(block, 0));
    lgi_shadow_forbid(block, size);
}
