#include "race.h"

#include <inttypes.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#include "../../tools/common/measure.h"
#include "allocations.h"

enum { WARM_UP_PARTS = 8, WARM_UP_PASSES = 2, VICTIM_PAUSE_STEPS = 100000 };

struct entrant {
    struct runner runner;
    pthread_t thread;
    uint64_t holds;
};

struct reading {
    uint64_t wall, cpu, allocations;
};

static struct course course;
static const struct subject *subject;
static struct entrant *entrants;
static pthread_barrier_t barrier;
static atomic_uint running;
static struct reading before, after;

void *allocate(size_t size)
{
    size = (size + SPACING) / SPACING * SPACING;

    void *memory = aligned_alloc(SPACING, size);
    if (!memory)
        fail("out of memory");
    return memset(memory, 0, size);
}

static uint64_t cpu_ns(clockid_t clock)
{
    struct timespec used;

    clock_gettime(clock, &used);
    return (uint64_t)used.tv_sec * NS_PER_SECOND + (uint64_t)used.tv_nsec;
}

static struct reading take_reading(void)
{
    uint64_t cpu = cpu_ns(CLOCK_PROCESS_CPUTIME_ID);

    return (struct reading){now_ns(), cpu, allocations_so_far()};
}

static void enter_phase(enum phase phase)
{
    __atomic_store_n(&course.phase, (int)phase, __ATOMIC_RELAXED);
}

static void sleep_for(double seconds)
{
    sleep_ns((uint64_t)(seconds * NS_PER_SECOND));
}

static loop_t *counting_loop(const struct load *load)
{
    if (load->pattern == HELD)
        return subject->held;
    if (load->pattern == PING_PONG)
        return subject->ping_pong;

    bool empty =
        load->locks == 1 && !load->inside && !load->outside && !load->lines && !load->reads;
    return empty ? subject->empty : subject->plain;
}

/* The scheduler can take a short round's length to spread new threads. They stay free to move. */
static void move_to_own_cpu(unsigned index)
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

static void *run(void *argument)
{
    struct entrant *entrant = argument;
    struct runner *runner = &entrant->runner;
    loop_t *loop = counting_loop(&runner->load);

    pthread_barrier_wait(&barrier);
    move_to_own_cpu(runner->index);
    atomic_fetch_add_explicit(&running, 1, memory_order_relaxed);
    loop(runner, WARMING_UP);
    entrant->holds = loop(runner, COUNTING);

    /* Start afresh, or a wait that began before the clocks were on would go unseen. */
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    if (runner->load.wait_seconds > 0)
        subject->timed(runner, TIMING_WAITS);
    return NULL;
}

static void start(struct entrant *entrant, void *(*role)(void *))
{
    int error = pthread_create(&entrant->thread, NULL, role, entrant);

    if (error)
        fail("cannot start a thread: %s", strerror(error));
}

static void race_threads(const struct load *load)
{
    pthread_barrier_init(&barrier, NULL, load->threads + 1);
    for (unsigned i = 0; i < load->threads; i++)
        start(&entrants[i], run);
    pthread_barrier_wait(&barrier);
    do
        sleep_for(load->seconds / WARM_UP_PARTS);
    while (atomic_load_explicit(&running, memory_order_relaxed) < load->threads);

    before = take_reading();
    enter_phase(COUNTING);
    sleep_for(load->seconds);
    enter_phase(COUNTED);
    after = take_reading();

    pthread_barrier_wait(&barrier);
    enter_phase(TIMING_WAITS);
    pthread_barrier_wait(&barrier);
    sleep_for(load->wait_seconds);
    enter_phase(OVER);
    for (unsigned i = 0; i < load->threads; i++)
        pthread_join(entrants[i].thread, NULL);
}

static void end_phase(int signal_number)
{
    (void)signal_number;
    __atomic_store_n(&course.phase, (int)OVER, __ATOMIC_RELAXED);
}

static uint64_t run_alone(loop_t *loop, enum phase phase, double seconds)
{
    struct timespec length = timespec_of((uint64_t)(seconds * NS_PER_SECOND) + 1000);
    struct itimerval timer = {.it_value = {length.tv_sec, length.tv_nsec / 1000}};

    enter_phase(phase);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = end_phase}, NULL);
    setitimer(ITIMER_REAL, &timer, NULL);
    return loop(&entrants->runner, (int)phase);
}

/* A lone runner takes its own readings, so a pass over many locks is counted whole or not at all.
 */
static void *race_alone(void *argument)
{
    const struct load *load = &((struct entrant *)argument)->runner.load;

    for (int pass = 0; pass < WARM_UP_PASSES; pass++)
        run_alone(counting_loop(load), WARMING_UP, load->seconds / WARM_UP_PARTS / WARM_UP_PASSES);
    before = take_reading();
    entrants->holds = run_alone(counting_loop(load), COUNTING, load->seconds);
    after = take_reading();
    if (load->wait_seconds > 0)
        run_alone(subject->timed, TIMING_WAITS, load->wait_seconds);
    return NULL;
}

static void race_one_thread(void)
{
    start(entrants, race_alone);
    pthread_join(entrants->thread, NULL);
}

static void *wait_for_the_lock(void *argument)
{
    struct entrant *entrant = argument;

    pthread_barrier_wait(&barrier);
    before = (struct reading){now_ns(), cpu_ns(CLOCK_THREAD_CPUTIME_ID), 0};
    subject->acquire(course.slots, &entrant->runner.node);
    after = (struct reading){now_ns(), cpu_ns(CLOCK_THREAD_CPUTIME_ID), 0};
    subject->release(course.slots, &entrant->runner.node);
    entrant->holds = 1;
    return NULL;
}

static void block_a_thread(const struct load *load)
{
    pthread_barrier_init(&barrier, NULL, 2);
    subject->acquire(course.slots, &entrants[0].runner.node);
    start(&entrants[1], wait_for_the_lock);
    pthread_barrier_wait(&barrier);
    sleep_for(load->seconds);
    subject->release(course.slots, &entrants[0].runner.node);
    entrants[0].holds = 1;
    pthread_join(entrants[1].thread, NULL);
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

static void set_up(const struct load *load, unsigned runners)
{
    course.slots = allocate(load->locks * subject->slot_size);
    course.lines = allocate((size_t)load->lines * SPACING);
    if (load->pattern == HELD)
        course.order = shuffled_numbers(load->locks);
    for (size_t i = 0; subject->init && i < load->locks; i++)
        subject->init((char *)course.slots + i * subject->slot_size, load);

    entrants = allocate(runners * sizeof *entrants);
    for (unsigned i = 0; i < runners; i++) {
        struct runner *runner = &entrants[i].runner;

        runner->course = &course;
        runner->load = *load;
        runner->index = i;
        runner->node = allocate(1);
        runner->dice = multiply_add(i) * (2 * i + 1);
    }
    /* The first thread drops in now and then, on others that never let go for long. */
    if (load->pattern == PASSED_OVER) {
        entrants->runner.load.inside = 0;
        entrants->runner.load.outside = VICTIM_PAUSE_STEPS;
    }
}

/* A lock that does not exclude would be fast. */
static void check_counters(const struct load *load, unsigned runners)
{
    uint64_t made = 0, kept = 0;

    for (unsigned i = 0; i < runners; i++)
        made += entrants[i].runner.writes;
    for (size_t i = 0; i < load->locks; i++)
        kept +=
            *(uint64_t *)((char *)course.slots + i * subject->slot_size + subject->counter_offset);
    if (made != kept)
        fail("%s lost %" PRIu64 " of %" PRIu64 " updates", subject->name, made - kept, made);
}

static void print_figures(const struct load *load, unsigned runners)
{
    static struct histogram waits;
    double holds = 0, squares = 0, wall = (double)(after.wall - before.wall);

    for (unsigned i = 0; i < runners; i++) {
        holds += (double)entrants[i].holds;
        squares += (double)entrants[i].holds * (double)entrants[i].holds;
        if (load->pattern != PASSED_OVER || i == 0)
            histogram_merge(&waits, &entrants[i].runner.waits);
    }
    printf("{\"throughput\": %.6g, \"fairness\": %.4f, \"cpus_busy\": %.6f",
           holds / wall * NS_PER_SECOND, fairness_index(holds, squares, runners),
           (double)(after.cpu - before.cpu) / wall);
    if (holds > 0)
        printf(", \"cpu_ns\": %.6g", (double)(after.cpu - before.cpu) / holds);
    if (before.allocations) /* setting up made some, if they can be counted */
        printf(", \"allocations\": %" PRIu64, after.allocations - before.allocations);
    if (waits.count)
        printf(", \"wait_p99_ns\": %" PRIu64 ", \"wait_p999_ns\": %" PRIu64
               ", \"wait_worst_ns\": %" PRIu64,
               histogram_quantile(&waits, 0.99), histogram_quantile(&waits, 0.999), waits.worst);
    puts("}");
}

void race(const struct subject *chosen, const struct load *load)
{
    unsigned runners = load->threads ? load->threads : 1;

    subject = chosen;
    if (!counting_loop(load))
        fail("%s cannot run this pattern", subject->name);
    set_up(load, runners);
    if (load->pattern == BLOCKED)
        block_a_thread(load);
    else if (load->threads > 1)
        race_threads(load);
    else if (load->threads == 1)
        race_one_thread();
    else
        race_alone(entrants);
    check_counters(load, runners);
    print_figures(load, runners);
}
