/* libgomp's locks. They are declared here, so that any compiler builds this against libgomp. */
#include "scenario.h"

typedef struct {
    void *room[2];
} any_omp_lock;

#define DECLARE(suffix)                                                                            \
    void omp_init_##suffix(void *), omp_destroy_##suffix(void *);                                  \
    void omp_set_##suffix(void *), omp_unset_##suffix(void *);                                     \
    int omp_test_##suffix(void *)

DECLARE(lock);
DECLARE(nest_lock);
DECLARE(lock_);

static any_omp_lock cell;

static int set(void *lock)
{
    omp_set_lock(lock);
    return 0;
}

static int unset(void *lock)
{
    omp_unset_lock(lock);
    return 0;
}

SCENARIO(unset_twice)
{
    struct keeper keeper;
    omp_init_lock(&cell);
    omp_set_lock(&cell);
    omp_unset_lock(&cell);
    keeper_start(&keeper, set, unset, &cell);
    EXPECT(!omp_test_lock(&cell));
    omp_unset_lock(&cell); /* "unset_twice" */
    EXPECT(!omp_test_lock(&cell));
    keeper_stop(&keeper);
}

SCENARIO(nest_unset_too_often)
{
    omp_init_nest_lock(&cell);
    omp_set_nest_lock(&cell);
    EXPECT(omp_test_nest_lock(&cell) == 2);
    omp_unset_nest_lock(&cell);
    omp_unset_nest_lock(&cell);
    omp_unset_nest_lock(&cell); /* "nest_unset_too_often" */
    omp_set_nest_lock(&cell);
    EXPECT(omp_test_nest_lock(&cell) == 2);
}

SCENARIO(fortran_names)
{
    omp_init_lock_(&cell);
    omp_set_lock_(&cell);
    omp_unset_lock_(&cell);
    EXPECT(omp_test_lock_(&cell));
    omp_unset_lock_(&cell);
    omp_destroy_lock_(&cell);
}

SCENARIO(handoff_openmp)
{
    omp_init_lock(&cell);
    omp_set_lock(&cell);
    OK(in_other_thread(unset, &cell));
    EXPECT(omp_test_lock(&cell));
}
