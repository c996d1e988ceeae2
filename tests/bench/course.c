#include "course.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "../../tools/common/measure.h"

enum { STACK_SIZE = 256 * 1024 };

void *allocate(size_t size)
{
    size = (size + SPACING) / SPACING * SPACING;

    void *memory = aligned_alloc(SPACING, size);
    if (!memory)
        fail("out of memory");
    return memset(memory, 0, size);
}

static uint32_t *shuffled_numbers(uint32_t count)
{
    uint32_t *numbers = allocate(count * sizeof *numbers);
    uint64_t dice = 1;

    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = random_below(&dice, i + 1);

        numbers[i] = numbers[other];
        numbers[other] = i;
    }
    return numbers;
}

void *lock_at(const struct runner *runner, size_t index)
{
    return (char *)runner->course->slots + index % runner->load.locks * runner->course->slot_size;
}

struct runner *set_up(const struct subject *subject, const struct load *load, unsigned count)
{
    static struct course course;
    struct runner *runners = allocate(count * sizeof *runners);

    course.slot_size = subject->slot_size;
    course.slots = allocate(load->locks * subject->slot_size);
    course.lines = allocate((size_t)load->lines * SPACING);
    course.condition = allocate(SPACING);
    if (load->pattern == HELD)
        course.order = shuffled_numbers(load->locks);
    for (unsigned i = 0; i < count; i++) {
        runners[i].course = &course;
        runners[i].load = *load;
        runners[i].index = i;
        runners[i].node = allocate(1);
        runners[i].dice = multiply_add(i) * (2 * i + 1);
    }
    for (size_t i = 0; subject->init && i < load->locks; i++)
        subject->init(lock_at(runners, i), load);
    return runners;
}

pthread_t start_thread(void *(*role)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int error = pthread_create(&thread, &attributes, role, argument);
    if (error)
        fail("cannot start a thread: %s", strerror(error));
    pthread_attr_destroy(&attributes);
    return thread;
}

void move_to_own_cpu(unsigned index)
{
    cpu_set_t allowed, one;

    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    index %= (unsigned)CPU_COUNT(&allowed);
    CPU_ZERO(&one);
    for (size_t cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && index-- == 0)
            CPU_SET(cpu, &one);
    sched_setaffinity(0, sizeof one, &one);
    sched_setaffinity(0, sizeof allowed, &allowed);
}

void sleep_for(double seconds)
{
    sleep_ns((uint64_t)(seconds * NS_PER_SECOND));
}
