/* Made-up trees in the form of /sys/devices/system, and threads that seem to run on their CPUs. */
#ifndef TESTS_MACHINE_H
#define TESTS_MACHINE_H

#include "actor.h"
#include "base/os.h"
#include "machine/sysfs.h"
#include "machine/topology.h"

/* Adds a file with one line to the tree. */
__attribute__((format(printf, 2, 3))) void tree_add(const char *line, const char *path_format, ...);
void tree_add_cache(unsigned cpu, unsigned index, const char *level, const char *sharers);
/* Removes the tree, after reading it. */
void tree_read(struct topology *topology);

/* Makes this the library's machine. Each group has one CPU; they are numbered node by node. */
void use_machine(unsigned nodes, unsigned groups_per_node);
/* What sched_getcpu tells the library in this thread; -1 is a refusal. */
void move_to_cpu(int cpu);
struct actor *actor_on_cpu(int cpu);

#endif
