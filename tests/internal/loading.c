/* dlopen and dlclose, while threads live on. The loaded copy is apart from this program's own. */
#include "locks.h"
#include "process.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct loaded {
    void *handle;
    __typeof__(lg_init) *init;
    lock_call *acquire, *release, *destroy;
};

static void find(void *handle, const char *name, void *function)
{
    void *address = dlsym(handle, name);
    REQUIRE(address);
    memcpy(function, &address, sizeof address);
}

static struct loaded load(const char *from_this_program)
{
    char path[PATH_MAX];
    const char *program = own_program();
    snprintf(path, sizeof path, "%.*s/%s", (int)(strrchr(program, '/') - program), program,
             from_this_program);
    if (access(path, F_OK) != 0)
        skip("built without shared libraries");
    struct loaded loaded = {.handle = dlopen(path, RTLD_NOW | RTLD_LOCAL)};
    if (!loaded.handle)
        FAIL("%s", dlerror());
    find(loaded.handle, "lg_init", &loaded.init);
    find(loaded.handle, "lg_acquire", &loaded.acquire);
    find(loaded.handle, "lg_release", &loaded.release);
    find(loaded.handle, "lg_destroy", &loaded.destroy);
    return loaded;
}

static void do_nothing(void) {}

static void load_use_and_unload(const char *module)
{
    struct actor *older = actor_new(); /* than the library's thread-locals */
    for (int round = 0; round < 3; round++) {
        struct loaded loaded = load(module);
        struct actor *younger = actor_new();
        lg_lock_t lock;
        OK(loaded.init(&lock, tested->name, 0));
        OK(BY(older, loaded.acquire, &lock));
        BLOCK(younger, loaded.acquire, &lock);
        capture_begin();
        EXPECT(loaded.release(&lock), EPERM);
        (void)capture_end();
        OK(BY(older, loaded.release, &lock));
        OK(finish(younger));
        OK(BY(younger, loaded.release, &lock));
        OK(loaded.destroy(&lock));
        COMPARE(dlclose(loaded.handle), ==, 0);
        actor_end(younger);
    }
    actor_end(older);
    COMPARE(in_child(do_nothing), ==, 0); /* no fork handler is left behind either */
}

TEST(shared_library, "adaptive clh bakery", "fork")
{
    load_use_and_unload("../../lib/" LT_OBJDIR "liblockguard.so");
}

TEST(plug_in_with_the_static_library_inside, "adaptive clh bakery", "fork")
{
    load_use_and_unload(LT_OBJDIR "plugin.so");
}
