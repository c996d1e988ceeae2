#include "machine.h"

#include <ftw.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

__typeof__(lgi_sysfs_read) __real_lgi_sysfs_read, __wrap_lgi_sysfs_read;
__typeof__(sched_getcpu) __wrap_sched_getcpu;

static char root[PATH_MAX / 2]; /* empty while there is no tree */
static _Thread_local int own_cpu;

static void make_root(void)
{
    const char *temporary = getenv("TMPDIR");
    snprintf(root, sizeof root, "%s/lockguard-sysfs-XXXXXX", temporary ? temporary : "/tmp");
    REQUIRE(mkdtemp(root));
}

void tree_add(const char *line, const char *path_format, ...)
{
    if (!*root)
        make_root();
    char path[PATH_MAX];
    int length = snprintf(path, sizeof path, "%s/", root);
    va_list arguments;
    va_start(arguments, path_format);
    vsnprintf(path + length, sizeof path - (size_t)length, path_format, arguments);
    va_end(arguments);
    for (char *slash = path + length; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "w");
    REQUIRE(file && fprintf(file, "%s\n", line) > 0 && fclose(file) == 0);
}

void tree_add_cache(unsigned cpu, unsigned index, const char *level, const char *sharers)
{
    tree_add(level, "cpu/cpu%u/cache/index%u/level", cpu, index);
    tree_add(sharers, "cpu/cpu%u/cache/index%u/shared_cpu_list", cpu, index);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

void tree_read(struct topology *topology)
{
    if (!*root)
        make_root();
    __real_lgi_sysfs_read(root, topology);
    COMPARE(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), ==, 0);
    *root = '\0';
}

void __wrap_lgi_sysfs_read(const char *real_root, struct topology *topology)
{
    if (*root)
        tree_read(topology);
    else
        __real_lgi_sysfs_read(real_root, topology);
}

static const char *range(unsigned first, unsigned count)
{
    static char text[32];
    snprintf(text, sizeof text, "%u-%u", first, first + count - 1);
    return text;
}

void use_machine(unsigned nodes, unsigned groups_per_node)
{
    unsetenv("LOCKGUARD_TOPOLOGY");
    tree_add(range(0, nodes * groups_per_node), "cpu/online");
    tree_add(range(0, nodes), "node/online");
    for (unsigned node = 0; node < nodes; node++)
        tree_add(range(node * groups_per_node, groups_per_node), "node/node%u/cpulist", node);
    for (unsigned cpu = 0; cpu < nodes * groups_per_node; cpu++)
        tree_add_cache(cpu, 0, "3", range(cpu, 1));
    COMPARE(lgi_machine()->numa_nodes, ==, nodes);
    COMPARE(lgi_machine()->cache_groups, ==, nodes * groups_per_node);
}

int __wrap_sched_getcpu(void)
{
    if (own_cpu < 0)
        errno = ENOSYS;
    return own_cpu;
}

void move_to_cpu(int cpu)
{
    own_cpu = cpu;
}

static int move(void *cpu)
{
    move_to_cpu(*(int *)cpu);
    return 0;
}

struct actor *actor_on_cpu(int cpu)
{
    struct actor *actor = actor_new();
    OK(BY(actor, move, &cpu));
    return actor;
}
