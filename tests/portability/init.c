/* Prints the machine as the library finds it, and where it places a thread on each CPU. */
#include "machine/topology.h"

#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <unistd.h>

static void print_topology(void)
{
    const struct machine *machine = lgi_machine();
    printf("found %u CPUs, %u nodes, %u cache groups\n", machine->cpus, machine->numa_nodes,
           machine->cache_groups);
    cpu_set_t all, one;
    if (sched_getaffinity(0, sizeof all, &all) != 0)
        return;
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        CPU_ZERO(&one);
        CPU_SET(cpu, &one);
        if (!CPU_ISSET(cpu, &all) || sched_setaffinity(0, sizeof one, &one) != 0)
            continue;
        uint16_t group = lgi_cache_group(&(uint16_t){0});
        printf("found CPU %zu in node %u, group %u\n", cpu, machine->node_of_group[group], group);
    }
    sched_setaffinity(0, sizeof all, &all);
}

static void run(char **command)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0) {
        execv(command[0], command);
        _exit(127);
    }
    int status = -1;
    waitpid(child, &status, 0);
    printf("found status %d\n", status);
}

/* With a command, it is a virtual machine's init: it runs that too, and switches the machine off.
 */
int main(int argc, char **argv)
{
    bool is_init = argc > 1 && getpid() == 1;
    if (is_init && mount("sysfs", "/sys", "sysfs", 0, NULL) != 0)
        perror("/sys");
    print_topology();
    if (is_init) {
        run(argv + 1);
        fflush(stdout);
        reboot(RB_POWER_OFF);
    }
    return 0;
}
