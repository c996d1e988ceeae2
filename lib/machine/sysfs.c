#include "sysfs.h"

#include "base/os.h"
#include "support/file.h"
#include "support/text.h"

#include <string.h>

#define MOST_CACHES_PER_CPU 16

static bool take_id(const char **list, unsigned *id)
{
    const char *start = *list;
    for (*id = 0; **list >= '0' && **list <= '9'; ++*list)
        *id = *id < 100 * MAX_CPUS ? 10 * *id + (unsigned)(**list - '0') : *id;
    return *list != start;
}

bool lgi_parse_id_list(const char *list, struct id_set *set)
{
    memset(set, 0, sizeof *set);
    while (*list) {
        unsigned first, last;
        if (!take_id(&list, &first))
            return false;
        last = first;
        if (*list == '-' && (list++, !take_id(&list, &last) || last < first))
            return false;
        for (unsigned id = first; id <= last && id < MAX_CPUS; id++)
            set->bits[id / 32] |= UINT32_C(1) << id % 32;
        if (*list && (*list++ != ',' || !*list))
            return false;
    }
    return true;
}

/* Reads ROOT/PATTERN, where the pattern's first and second '#' stand for two numbers. */
static bool read_list(const char *root, const char *pattern, unsigned first, unsigned second,
                      struct id_set *set)
{
    struct text path = LOCAL_TEXT(LONGEST_LINE);
    lgi_text_add(&path, root);
    for (; *pattern; pattern++) {
        if (*pattern == '#') {
            lgi_text_add_decimal(&path, first);
            first = second;
        } else {
            lgi_text_add_char(&path, *pattern);
        }
    }
    char line[4096]; /* all that a sysfs file holds on most machines */
    return lgi_file_first_line(path.buffer, line, sizeof line) && lgi_parse_id_list(line, set);
}

static unsigned lowest_id(const struct id_set *set)
{
    unsigned id = 0;
    while (id < MAX_CPUS && !id_set_has(set, id))
        id++;
    return id;
}

/* The CPUs that share this one's last-level cache; all of them if that is not known. */
static void read_cache_sharers(const char *root, unsigned cpu, struct id_set *sharers)
{
    unsigned last = 0, highest = 0;
    for (unsigned index = 0; index < MOST_CACHES_PER_CPU; index++) {
        /* A level is a list of one id. */
        if (read_list(root, "/cpu/cpu#/cache/index#/level", cpu, index, sharers) &&
            lowest_id(sharers) < MAX_CPUS && lowest_id(sharers) > highest) {
            highest = lowest_id(sharers);
            last = index;
        }
    }
    if (!read_list(root, "/cpu/cpu#/cache/index#/shared_cpu_list", cpu, last, sharers) ||
        !id_set_has(sharers, cpu))
        memset(sharers, 0xff, sizeof *sharers);
}

/* Makes a node of those of `cpus` that are still `unplaced`. Past the limits, nodes share. */
static void add_node(const char *root, const struct id_set *cpus, struct id_set *unplaced,
                     struct topology *topology)
{
    struct machine *machine = &topology->machine;
    bool is_new = true;
    for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++) {
        if (!id_set_has(cpus, cpu) || !id_set_has(unplaced, cpu))
            continue;
        if (machine->cache_groups < MAX_CACHE_GROUPS) {
            if (is_new && machine->numa_nodes < MAX_NUMA_NODES)
                machine->numa_nodes++;
            machine->node_of_group[machine->cache_groups++] = (uint16_t)(machine->numa_nodes - 1);
        }
        is_new = false;

        struct id_set sharers;
        read_cache_sharers(root, cpu, &sharers);
        for (unsigned other = cpu; other < MAX_CPUS; other++) {
            if (id_set_has(&sharers, other) && id_set_has(cpus, other) &&
                id_set_has(unplaced, other)) {
                unplaced->bits[other / 32] &= ~(UINT32_C(1) << other % 32);
                topology->group_of_cpu[other] = (uint8_t)(machine->cache_groups - 1);
                machine->cpus++;
            }
        }
    }
}

void lgi_sysfs_read(const char *root, struct topology *topology)
{
    memset(topology, 0, sizeof *topology);
    struct id_set unplaced, nodes, cpus;
    if (read_list(root, "/cpu/online", 0, 0, &unplaced)) {
        bool has_nodes = read_list(root, "/node/online", 0, 0, &nodes);
        for (unsigned node = 0; has_nodes && node < MAX_CPUS; node++)
            if (id_set_has(&nodes, node) && read_list(root, "/node/node#/cpulist", node, 0, &cpus))
                add_node(root, &cpus, &unplaced, topology);
        cpus = unplaced;
        add_node(root, &cpus, &unplaced, topology);
    }
    if (topology->machine.cpus == 0)
        topology->machine =
            (struct machine){.cpus = lgi_os_cpus(), .numa_nodes = 1, .cache_groups = 1};
}
