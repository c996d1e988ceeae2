/*
 * Seeded fuzzing. A target makes an input from its seed, and holds the parser to what must be true
 * of any input. Usage: PROGRAM [TIMES_THE_USUAL_ROUNDS], or PROGRAM TARGET SEED for one round.
 */
#ifndef FUZZ_FUZZ_H
#define FUZZ_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LENGTH(array) (sizeof(array) / sizeof *(array))

struct target {
    const char *name;
    bool (*round)(void); /* whether the input was taken; a run must see both */
    unsigned rounds;
};

int fuzz(int argc, char **argv, const struct target *targets, size_t count);

#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))
_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

uint32_t below(size_t bound);
#define ONE_OF(array) ((array)[below(LENGTH(array))])

/*
 * A string of up to `most` pieces: those given, and now and then an awkward character or any byte.
 * It has no room to spare, so that a sanitizer sees a read past its end. It lasts for the round.
 */
#define STRING_OF(pieces, most) string_of(pieces, LENGTH(pieces), most)
char *string_of(const char *const *pieces, size_t count, unsigned most);

/* The number of its lines. It must be UTF-8, with no other control than the end of a line. */
size_t lines_of_clean(const char *text, size_t size);

#endif
