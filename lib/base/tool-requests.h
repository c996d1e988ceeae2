/* The interfaces of valgrind and the sanitizers, none of which adds a library to link. */
#ifndef LG_TOOL_REQUESTS_H
#define LG_TOOL_REQUESTS_H

#include <stddef.h>

#ifdef HAVE_VALGRIND
#include <valgrind/helgrind.h> /* before drd.h, which then leaves the common requests alone */

#include <valgrind/drd.h>
#include <valgrind/memcheck.h>
#define VALGRIND_ONLY(request) request
#else
#define VALGRIND_ONLY(request) (void)0
#endif

/* NULL unless the program has the sanitizer's run-time library. */
#define SANITIZER_CALL __attribute__((weak, visibility("default")))

SANITIZER_CALL void __asan_poison_memory_region(const volatile void *bytes, size_t size);
SANITIZER_CALL void __asan_unpoison_memory_region(const volatile void *bytes, size_t size);

enum { TSAN_READ_LOCK = 1 << 3, TSAN_TRY_LOCK = 1 << 4, TSAN_TRY_LOCK_FAILED = 1 << 5 };

SANITIZER_CALL void __tsan_acquire(void *address);
SANITIZER_CALL void __tsan_release(void *address);
SANITIZER_CALL void __tsan_mutex_destroy(void *mutex, unsigned flags);
SANITIZER_CALL void __tsan_mutex_pre_lock(void *mutex, unsigned flags);
SANITIZER_CALL void __tsan_mutex_post_lock(void *mutex, unsigned flags, int recursion);
SANITIZER_CALL int __tsan_mutex_pre_unlock(void *mutex, unsigned flags);
SANITIZER_CALL void __tsan_mutex_post_unlock(void *mutex, unsigned flags);
/* Between these two, TSan ignores the thread's accesses and synchronisation, and does no more. */
SANITIZER_CALL void __tsan_mutex_pre_signal(void *mutex, unsigned flags);
SANITIZER_CALL void __tsan_mutex_post_signal(void *mutex, unsigned flags);

#endif
