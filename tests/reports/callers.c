/* Stray unlocks that all go through one wrapper, as they do in most programs. */
#include "../run/scenario.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* The statement after the call keeps each function on the stack. */
#define KEPT(name, ...)                                                                            \
    __attribute__((noinline)) static void name(void)                                               \
    {                                                                                              \
        static volatile int calls;                                                                 \
        __VA_ARGS__;                                                                               \
        calls++;                                                                                   \
    }

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;

KEPT(my_unlock, STRAY("my_unlock", pthread_mutex_unlock(&guard)))
KEPT(deposit, my_unlock())
KEPT(withdraw, my_unlock())

SCENARIO(two_callers)
{
    for (volatile int i = 0; i < 3; i++)
        deposit();
    withdraw();
}

KEPT(layer_2, my_unlock())
KEPT(layer_3, layer_2())
KEPT(layer_4, layer_3())
KEPT(layer_5, layer_4())
KEPT(layer_6, layer_5())
KEPT(layer_7, layer_6())
KEPT(left, layer_7())
KEPT(right, layer_7())

SCENARIO(seven_wrappers)
{
    left();
    right();
}

SCENARIO(two_kinds)
{
    static struct keeper keeper;
    for (volatile int i = 0; i < 2; i++) {
        if (i == 1)
            keeper_start(&keeper, mutex_lock, mutex_unlock, &guard);
        deposit();
    }
    keeper_stop(&keeper);
}

__attribute__((noinline)) static void descend(int depth)
{
    static volatile int calls;
    if (depth > 0)
        descend(depth - 1);
    else
        my_unlock();
    calls++;
}

SCENARIO(recursion)
{
    for (volatile int depth = 10; depth < 30; depth++)
        descend(depth);
}

static void fifteen_callers(void)
{
    /* clang-format off */
    my_unlock(); my_unlock(); my_unlock(); my_unlock(); my_unlock();
    my_unlock(); my_unlock(); my_unlock(); my_unlock(); my_unlock();
    my_unlock(); my_unlock(); my_unlock(); my_unlock(); my_unlock();
    /* clang-format on */
}

SCENARIO(many_callers)
{
    void (*volatile call)(void) = fifteen_callers;
    /* clang-format off */
    call(); call(); call(); call(); call(); call(); call(); call(); call(); call();
    /* clang-format on */
    STRAY("many_callers", pthread_mutex_unlock(&guard));
}

SCENARIO(no_memory)
{
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}));
    EXPECT(mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
    deposit();
}

SCENARIO(correct)
{
    OK(pthread_mutex_lock(&guard));
    OK(pthread_mutex_unlock(&guard));
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    expect_child_succeeds(child);
}

/* glibc has not set `environ` yet. */
static void lock_early(int argc, char **argv, char **variables)
{
    (void)argv;
    (void)variables;
    if (argc > 2) {
        OK(pthread_mutex_lock(&guard));
        OK(pthread_mutex_unlock(&guard));
    }
}
__attribute__((section(".preinit_array"), used)) static __typeof__(lock_early) *early = lock_early;

SCENARIO(handoff)
{
    OK(pthread_mutex_lock(&guard));
    OK(in_other_thread(mutex_unlock, &guard));
}
