/* A threaded load on another project's library, for both the tests and the benchmark. */
#ifndef EXAMPLES_LOAD_H
#define EXAMPLES_LOAD_H

#include <stdbool.h>
#include <stdint.h>

struct load {
    const char *name;
    void (*set_up)(bool with_lockguard, unsigned threads);
    /* One operation, which each thread repeats. */
    void (*step)(unsigned thread);
    /* Checks the outcome of so many steps, and frees everything. */
    void (*finish)(uint64_t steps);
    /* Tries what the steps do not reach, and makes exactly one stray release. */
    void (*try_adapter)(void);
};

enum { MOST_THREADS = 256 };

/* Each program defines its own. The list ends with an entry that has no name. */
extern const struct load loads[];

void require_at(bool holds, const char *text, const char *file, int line);
#define REQUIRE(condition) require_at(condition, #condition, __FILE__, __LINE__)

void in_other_thread(void *(*function)(void *), void *argument);

#endif
