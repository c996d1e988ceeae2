/*
 * Cases for Check. A file is a suite, a TEST is a test case, and it runs once per algorithm.
 *
 * `algorithms` is "once", or any of: all, shared, exclusive (not shared), fifo, numa, bounded,
 * roomy (more than two threads), and names. `tags` is any of:
 *
 *   quick    the selection for slow tools
 *   heavy    many threads or rounds, and a longer deadline
 *   fork     needs a process of its own, and is left out under CK_FORK=no
 *   machine  makes up its own; all other cases run NUMA algorithms a second time, on 2x2
 *   native   cannot work under valgrind, a sanitizer or an emulator
 *
 * Beside Check's CK_* variables, TEST_ALGORITHMS (words as above) narrows a run, TEST_EFFORT scales
 * the rounds (percent), and TEST_SEED changes the random sequences.
 */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <errno.h>
#include <lockguard.h>

#ifdef __cplusplus
extern "C" {
#endif

struct test_case {
    const char *name, *algorithms, *tags, *file;
    int line;
    void (*run)(void);
    struct test_case *next;
};

void test_register(struct test_case *test);

#define TEST(name, algorithms, tags)                                                               \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        static struct test_case test = {#name, algorithms, tags, __FILE__, __LINE__, name, NULL};  \
        test_register(&test);                                                                      \
    }                                                                                              \
    static void name(void)

/* The algorithm of this run. */
extern const lg_algorithm_t *tested;

/* From any thread, and from a forked child. */
__attribute__((noreturn, format(printf, 3, 4))) void fail_at(const char *file, int line,
                                                             const char *format, ...);
/* Ends a case tagged "fork" that this machine cannot run. */
__attribute__((noreturn)) void skip(const char *reason);

/* Check's own assertions take a mutex even when they pass, which would order the threads. */
#define FAIL(...) fail_at(__FILE__, __LINE__, __VA_ARGS__)
#define REQUIRE(condition) ((condition) ? (void)0 : FAIL("not true: %s", #condition))
#define COMPARE(left, relation, right)                                                             \
    do {                                                                                           \
        long long left_ = (long long)(left), right_ = (long long)(right);                          \
        if (!(left_ relation right_))                                                              \
            FAIL("not true: %s %s %s, with %lld and %lld", #left, #relation, #right, left_,        \
                 right_);                                                                          \
    } while (0)

/* Every call made through EXPECT or an actor must also leave errno alone. */
#define UNTOUCHED_ERRNO 4242
#define EXPECT(call, result)                                                                       \
    (errno = UNTOUCHED_ERRNO, expect_at(__FILE__, __LINE__, #call, (call), (result)))
#define OK(call) EXPECT(call, 0)
void expect_at(const char *file, int line, const char *call, int result, int expected);

/* `usual`, scaled by TEST_EFFORT. */
unsigned rounds(unsigned usual);
/* From 0 to `bound` - 1. Each thread's sequence depends only on TEST_SEED and its `stream`. */
unsigned random_below(unsigned bound);
void random_start(unsigned stream);

#ifdef __cplusplus
}
#endif

#endif
