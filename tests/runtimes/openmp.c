/* OpenMP's locks, for each compiler's runtime. */
#include "expect.h"

#include <dlfcn.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>

static omp_lock_t lock;
static omp_nest_lock_t nest;

static void count(void)
{
    int sum = 0;
    omp_init_lock(&lock);
#pragma omp parallel for num_threads(2)
    for (int i = 0; i < 100; i++) {
        omp_set_lock(&lock);
        sum += i;
        omp_unset_lock(&lock);
    }
    omp_destroy_lock(&lock);
    printf("sum %d\n", sum);
}

/* In a plug-in, this runs under the loader's lock. */
__attribute__((constructor)) static void construct(void)
{
    if (getenv("LOCK_IN_CONSTRUCTOR") != NULL)
        count();
}

/* libgomp gives a nestable lock to a task, and so only the caller's own runtime answers rightly. */
static void second_task(void)
{
    int depth = -1;
    omp_init_nest_lock(&nest);
    omp_set_nest_lock(&nest);
#pragma omp task if (0) shared(depth)
    if ((depth = omp_test_nest_lock(&nest)) != 0)
        omp_unset_nest_lock(&nest);
    omp_unset_nest_lock(&nest);
    omp_destroy_nest_lock(&nest);
    printf("a second task gets %d\n", depth);
}

/* Makes no thread, so that the runtime can be unloaded. */
static void by_pointer(void)
{
    void (*set)(omp_lock_t *) = (void (*)(omp_lock_t *))dlsym(RTLD_DEFAULT, "omp_set_lock");
    EXPECT(set == omp_set_lock);
    omp_init_lock(&lock);
    set(&lock);
    omp_unset_lock(&lock);
    EXPECT(omp_test_lock(&lock));
    omp_unset_lock(&lock);
}

/* Each task yields until it is in another thread, if its runtime ever moves it. */
static void untied(void)
{
    int moved = 0;
    omp_init_lock(&lock);
#pragma omp parallel num_threads(2)
#pragma omp single
#pragma omp task untied shared(moved)
    {
        int first = omp_get_thread_num();
        omp_set_lock(&lock);
        for (int i = 0; i < 100000 && omp_get_thread_num() == first; i++) {
#pragma omp taskyield
            sched_yield();
        }
        moved = omp_get_thread_num() != first;
        omp_unset_lock(&lock);
    }
    EXPECT(omp_test_lock(&lock));
    if (getenv("SHOW_MOVES") != NULL)
        printf("moved: %d\n", moved);
}

static void other_thread(void)
{
    omp_init_lock(&lock);
    omp_set_lock(&lock);
#pragma omp parallel num_threads(2)
    if (omp_get_thread_num() == 1) {
        omp_unset_lock(&lock); /* "other_thread" */
        EXPECT(!omp_test_lock(&lock));
    }
    omp_unset_lock(&lock);
}

static void unset_free(void)
{
    omp_init_nest_lock(&nest);
    omp_set_nest_lock(&nest);
    omp_unset_nest_lock(&nest);
    omp_unset_nest_lock(&nest); /* "unset_free" */
    EXPECT(omp_test_nest_lock(&nest) == 1);
    omp_unset_nest_lock(&nest);
}

static void *open_gate(void *unused)
{
    omp_unset_lock(&lock); /* "gate" */
    return unused;
}

static void gate(void)
{
    pthread_t thread;
    omp_init_lock(&lock);
    omp_set_lock(&lock);
    EXPECT(pthread_create(&thread, NULL, open_gate, NULL) == 0);
    omp_set_lock(&lock);
    EXPECT(pthread_join(thread, NULL) == 0);
    omp_unset_lock(&lock);
}

const struct scenario scenarios[] = {{"count", count},
                                     {"second_task", second_task},
                                     {"by_pointer", by_pointer},
                                     {"untied", untied},
                                     {"other_thread", other_thread},
                                     {"unset_free", unset_free},
                                     {"gate", gate},
                                     {NULL, NULL}};
