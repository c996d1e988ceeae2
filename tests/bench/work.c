#include "../../tools/common/measure.h"
#include "bench.h"

enum { UNEVEN_FACTOR = 64, HOLDS_PER_NAP = 4096, NAP_NS = 50000 };

void work_inside(struct runner *runner, uint64_t *counter, bool reading)
{
    const struct load *load = &runner->load;
    uint64_t count = *(volatile uint64_t *)counter;
    unsigned steps = load->inside;

    if (load->uneven && random_below(&runner->dice, UNEVEN_FACTOR) == 0)
        steps *= UNEVEN_FACTOR;
    busy_work(count, steps);
    if (load->naps && random_below(&runner->dice, HOLDS_PER_NAP) == 0)
        sleep_ns(NAP_NS);
    if (reading)
        return;
    for (size_t line = 0; line < load->lines; line++)
        runner->course->lines[line * SPACING / sizeof(uint64_t)]++;
    *counter = count + 1;
    runner->writes++;
}

void work_outside(struct runner *runner)
{
    busy_work(0, runner->load.outside);
}
