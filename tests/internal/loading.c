/* dlopen and dlclose, while threads live on. The loaded copy is apart from this program's own. */
#include "locks.h"
#include "process.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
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

static const char *path_of(const char *from_this_program)
{
    static char path[PATH_MAX];
    const char *program = own_program();
    snprintf(path, sizeof path, "%.*s/%s", (int)(strrchr(program, '/') - program), program,
             from_this_program);
    if (access(path, F_OK) != 0)
        skip("built without shared libraries");
    return path;
}

static struct loaded load(const char *path)
{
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
        struct loaded loaded = load(path_of(module));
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

/* Each copy takes a share of the little static TLS that glibc keeps for late comers. */
TEST(sixteen_plug_ins_load_at_once, "once", "fork native")
{
    for (int i = 0; i < 16; i++) {
        int original = open(path_of(LT_OBJDIR "plugin.so"), O_RDONLY), copy = memfd_create("", 0);
        COMPARE(sendfile(copy, original, NULL, INT_MAX), >, 0);
        close(original);
        char path[32];
        snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
        struct loaded loaded = load(path);
        lg_lock_t lock = LG_LOCK_INITIALIZER;
        OK(loaded.acquire(&lock));
        OK(loaded.release(&lock));
    }
}
