#include "harness.h"

#include <check.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const lg_algorithm_t *tested;

static _Thread_local uint64_t random_state;

void fail_at(const char *file, int line, const char *format, ...)
{
    char message[2000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const char *forking = getenv("CK_FORK");
    if (!forking || strcmp(forking, "no") != 0)
        _ck_assert_failed(file, line, message, NULL);
    /* Check would jump to the next case, which other threads of this one do not survive. */
    dprintf(STDOUT_FILENO, "%s:%d:F:%s: %s\n", file, line, tested->name, message);
    _exit(EXIT_FAILURE);
}

void expect_at(const char *file, int line, const char *call, int result, int expected)
{
    if (result != expected)
        fail_at(file, line, "%s returned %d (%s), not %d (%s)", call, result, strerror(result),
                expected, strerror(expected));
    if (errno != UNTOUCHED_ERRNO)
        fail_at(file, line, "%s changed errno to %d", call, errno);
}

static uint64_t number_from(const char *variable, uint64_t otherwise)
{
    const char *text = getenv(variable);
    if (!text || !*text)
        return otherwise;
    char *end;
    uint64_t number = strtoull(text, &end, 10);
    if (*end)
        FAIL("%s is not a number", variable);
    return number;
}

unsigned rounds(unsigned usual)
{
    return (unsigned)((usual * number_from("TEST_EFFORT", 100) + 99) / 100);
}

void random_start(unsigned stream)
{
    random_state = number_from("TEST_SEED", 1) << 20 | stream;
}

/* SplitMix64 (Steele, Lea and Flood, 2014). */
unsigned random_below(unsigned bound)
{
    uint64_t mixed = random_state += UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return (unsigned)((mixed ^ mixed >> 31) % bound);
}
