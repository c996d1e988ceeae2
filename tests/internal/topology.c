/* What the library makes of sysfs trees. */
#include "machine.h"

#include <stdio.h>
#include <string.h>

static struct topology found;

static void expect_machine(unsigned cpus, unsigned nodes, unsigned groups)
{
    tree_read(&found);
    COMPARE(found.machine.cpus, ==, cpus);
    COMPARE(found.machine.numa_nodes, ==, nodes);
    COMPARE(found.machine.cache_groups, ==, groups);
}

/* One digit per CPU, or '-' for one that is offline. */
static void expect_layout(const char *nodes, const char *groups)
{
    for (size_t cpu = 0; nodes[cpu]; cpu++) {
        unsigned group = found.group_of_cpu[cpu];
        COMPARE(group, <, found.machine.cache_groups);
        if (nodes[cpu] == '-')
            continue;
        COMPARE(group, ==, groups[cpu] - '0');
        COMPARE(found.machine.node_of_group[group], ==, nodes[cpu] - '0');
    }
}

TEST(no_sysfs_is_one_node, "once", "quick")
{
    expect_machine(lgi_os_cpus(), 1, 1);
}

TEST(real_machine_is_plausible, "once", "quick")
{
    lgi_sysfs_read("/sys/devices/system", &found);
    COMPARE(found.machine.cpus, >=, 1);
    COMPARE(found.machine.numa_nodes, >=, 1);
    COMPARE(found.machine.cache_groups, >=, found.machine.numa_nodes);
    COMPARE(found.machine.cache_groups, <=, found.machine.cpus);
}

TEST(kernel_without_numa_still_has_caches, "once", "quick")
{
    tree_add("0-3", "cpu/online");
    for (unsigned cpu = 0; cpu < 4; cpu++)
        tree_add_cache(cpu, 0, "2", cpu < 2 ? "0-1" : "2-3");
    expect_machine(4, 1, 2);
    expect_layout("0000", "0011");
}

TEST(sparse_and_memory_only_nodes_are_numbered_densely, "once", "quick")
{
    tree_add("0-5", "cpu/online");
    tree_add("0,8,250-251", "node/online");
    tree_add("", "node/node0/cpulist");
    tree_add("0,2,4", "node/node8/cpulist");
    tree_add("", "node/node250/cpulist");
    tree_add("1,3,5", "node/node251/cpulist");
    expect_machine(6, 2, 2);
    expect_layout("010101", "010101");
}

TEST(offline_cpus_do_not_count, "once", "quick")
{
    tree_add("1,4-5", "cpu/online");
    tree_add("0-2", "node/online");
    tree_add("0-1", "node/node0/cpulist");
    tree_add("2-3", "node/node1/cpulist");
    tree_add("4-6", "node/node2/cpulist");
    expect_machine(3, 2, 2);
    expect_layout("-0--11-", "-0--11-");
}

TEST(last_level_cache_makes_the_groups, "once", "quick")
{
    static const char *const sharers[] = {"0,4", "1,5", "2,6", "3,7"};
    tree_add("0-7", "cpu/online");
    tree_add("0-1", "node/online");
    tree_add("0-1,4-5", "node/node0/cpulist");
    tree_add("2-3,6-7", "node/node1/cpulist");
    for (unsigned cpu = 0; cpu < 8; cpu++) {
        char alone[] = {(char)('0' + cpu), '\0'};
        tree_add_cache(cpu, 0, "1", alone);
        tree_add_cache(cpu, 1, "3", sharers[cpu % 4]); /* not the last index */
        tree_add_cache(cpu, 2, "2", alone);
    }
    expect_machine(8, 2, 4);
    expect_layout("00110011", "01230123");
}

TEST(cache_that_spans_nodes_is_split, "once", "quick")
{
    tree_add("0-3", "cpu/online");
    tree_add("0-1", "node/online");
    tree_add("0-1", "node/node0/cpulist");
    tree_add("2-3", "node/node1/cpulist");
    for (unsigned cpu = 0; cpu < 4; cpu++)
        tree_add_cache(cpu, 0, "3", "0-3");
    expect_machine(4, 2, 2);
    expect_layout("0011", "0011");
}

TEST(damaged_files_lose_no_cpu, "once", "quick")
{
    tree_add("0-3", "cpu/online");
    tree_add("0-3", "node/online");
    tree_add("0-1", "node/node0/cpulist");
    tree_add("1", "node/node1/cpulist");
    tree_add("3-2", "node/node2/cpulist");
    tree_add_cache(0, 0, "3", "7");
    tree_add_cache(2, 0, "three", "x");
    expect_machine(4, 2, 2);
    expect_layout("0011", "0011");
}

TEST(nodes_beyond_the_limits_share, "once", "heavy")
{
    tree_add("0-299,9000", "cpu/online");
    tree_add("0-299", "node/online");
    for (unsigned node = 0; node < 300; node++) {
        char cpu[16];
        snprintf(cpu, sizeof cpu, "%u", node);
        tree_add(cpu, "node/node%u/cpulist", node);
    }
    expect_machine(300, MAX_NUMA_NODES, MAX_CACHE_GROUPS);
    for (unsigned group = 0; group < MAX_CACHE_GROUPS; group++)
        COMPARE(found.machine.node_of_group[group], <, MAX_NUMA_NODES);
}
