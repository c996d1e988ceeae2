/*
 * OpenMP locks as GCC's runtime exports them, for C and, with a trailing underscore, Fortran.
 * The locks are opaque here: the ledgers say who holds them.
 */
#include "kernel.h"
#include "misuse.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

#define OPENMP_VERSION "OMP_3.0"

typedef void lock_function(void *lock);
typedef int test_function(void *lock);

struct search {
    size_t skip;
    char path[PATH_MAX];
};

static int copy_module_path(struct dl_phdr_info *module, size_t size, void *argument)
{
    (void)size;
    struct search *search = argument;
    if (search->skip-- > 0)
        return 0;
    struct text path = text_in(search->path, sizeof search->path);
    lgi_text_add(&path, module->dlpi_name);
    return 1;
}

static bool is_ours(void *function)
{
    struct dl_find_object ours, found;
    return _dl_find_object(&policy, &ours) == 0 && _dl_find_object(function, &found) == 0 &&
           ours.dlfo_link_map == found.dlfo_link_map;
}

/*
 * A runtime that came with a plug-in is not in the global scope. The first one found serves every
 * caller, from initialisation on, and its handle stays open so that it cannot be unloaded.
 */
static void *find_in_modules(const char *name)
{
    for (size_t index = 0;; index++) {
        struct search search = {.skip = index};
        if (dl_iterate_phdr(copy_module_path, &search) == 0)
            return NULL;
        void *module = search.path[0] ? dlopen(search.path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
        if (module == NULL)
            continue;
        void *function = dlsym(module, name);
        if (function != NULL && !is_ours(function))
            return function;
        dlclose(module);
    }
}

static OUT_OF_LINE void *find_in_runtime(const char *name)
{
    preload_ready();
    void *function = dlvsym(RTLD_NEXT, name, OPENMP_VERSION);
    if (function == NULL)
        function = find_in_modules(name);
    if (function == NULL) {
        static const char message[] = "lg-run: an OpenMP lock is used, but no runtime is loaded\n";
        kernel_write(2, message, sizeof message - 1);
        abort();
    }
    dlerror(); /* the misses on the way are not the program's */
    return function;
}

static inline void *resolve(_Atomic(void *) *cache, const char *name)
{
    /* The load pairs with the store. */
    void *function = atomic_load_explicit(cache, memory_order_acquire);
    if (!LIKELY(function != NULL)) {
        function = find_in_runtime(name);
        atomic_store_explicit(cache, function, memory_order_release);
    }
    return function;
}

static OUT_OF_LINE bool may_unset(void *lock, struct call call)
{
    if (holds_remove(lock))
        return true;
    struct misuse misuse = {.call = call, .lock = lock, .type = LOCK_OPENMP};
    misuse.holder = holds_find_holder(lock);
    misuse.state = misuse.holder != 0 ? STATE_HELD : STATE_FREE;
    return misuse_judge(&misuse) && holds_take_over(lock);
}

#define WRAPPER(result, name)                                                                      \
    static _Atomic(void *) next_##name;                                                            \
    EXPORT result name(void *lock);                                                                \
    EXPORT result name(void *lock)
#define NEXT(type, name) ((type *)resolve(&next_##name, #name))

#define RESET(name)                                                                                \
    WRAPPER(void, name)                                                                            \
    {                                                                                              \
        NEXT(lock_function, name)(lock);                                                           \
        holds_forget(lock);                                                                        \
    }

#define SET(name)                                                                                  \
    WRAPPER(void, name)                                                                            \
    {                                                                                              \
        NEXT(lock_function, name)(lock);                                                           \
        holds_add(lock);                                                                           \
    }

#define TEST(name)                                                                                 \
    WRAPPER(int, name)                                                                             \
    {                                                                                              \
        int depth = NEXT(test_function, name)(lock);                                               \
        if (depth != 0)                                                                            \
            holds_add(lock);                                                                       \
        return depth;                                                                              \
    }

#define UNSET(name)                                                                                \
    WRAPPER(void, name)                                                                            \
    {                                                                                              \
        lock_function *unset = NEXT(lock_function, name);                                          \
        if (LIKELY(holds_remove_quick(lock)) || may_unset(lock, THIS_CALL))                        \
            unset(lock);                                                                           \
    }

#define FAMILY(suffix)                                                                             \
    RESET(omp_init_##suffix)                                                                       \
    RESET(omp_destroy_##suffix)                                                                    \
    SET(omp_set_##suffix)                                                                          \
    TEST(omp_test_##suffix)                                                                        \
    UNSET(omp_unset_##suffix)

FAMILY(lock)
FAMILY(nest_lock)
FAMILY(lock_)
FAMILY(nest_lock_)
