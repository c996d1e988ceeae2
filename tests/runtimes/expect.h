/* The tests compile these programs themselves, each in several ways. */
#ifndef TESTS_RUNTIMES_EXPECT_H
#define TESTS_RUNTIMES_EXPECT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void expect_at(int holds, const char *condition, int line)
{
    if (!holds) {
        fprintf(stderr, "line %d: expected %s\n", line, condition);
        exit(1);
    }
}

#define EXPECT(condition) expect_at(!!(condition), #condition, __LINE__)

struct scenario {
    const char *name;
    void (*run)(void);
};

/* The list ends with a NULL name. */
static inline void run_scenario(const struct scenario *each, const char *name)
{
    while (each->name != NULL && strcmp(each->name, name) != 0)
        each++;
    EXPECT(each->name != NULL);
    each->run();
}

#endif
