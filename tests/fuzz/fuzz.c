#include "fuzz.h"

#include <inttypes.h>
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

enum { MOST_STRINGS = 512, LONGEST_STRING = 8192, SECONDS_FOR_A_ROUND = 60 };

static uint64_t state;
static char how_to_repeat[256];
static char *strings[MOST_STRINGS];
static size_t string_count;

uint32_t below(size_t bound)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((state >> 32) * bound >> 32);
}

char *string_of(const char *const *pieces, size_t count, unsigned most)
{
    /* NOLINTBEGIN(misc-misleading-bidirectional): that is what they are here for */
    static const char *const awkward[] = {
        "\nFORGED", "\r",           "\t",           "\x1b[2J",          "\x7f",
        "\\",       "\"",           "%s%n",         "\xc2\x85",         "\xc2\xa0",
        "\xa0",     "\xe2\x80\xae", "\xe2\x81\xa6", "\xe2\x80\xa8",     "\xef\xbb\xbf",
        "\xe2\x80", "\xc0\xaf",     "\xed\xa0\x80", "\xf0\x9f\x94\x92", "\xf4\x90\x80\x80"};
    /* NOLINTEND(misc-misleading-bidirectional) */
    char text[LONGEST_STRING];
    size_t length = 0;
    bool is_tame = below(2);
    for (unsigned left = below(most + 1); left > 0; left--) {
        char byte[2] = {(char)below(256), '\0'};
        unsigned choice = is_tame ? 2 : below(8);
        const char *piece = choice == 0   ? byte
                            : choice == 1 ? ONE_OF(awkward)
                                          : pieces[below(count)];
        for (unsigned times = below(64) ? 1 : below(500); times > 0; times--)
            for (size_t i = 0; piece[i] && length < sizeof text; i++)
                text[length++] = piece[i];
    }
    REQUIRE(string_count < MOST_STRINGS);
    strings[string_count] = strndup(length ? text : "", length);
    REQUIRE(strings[string_count]);
    return strings[string_count++];
}

/* By the C library's decoder, not by the one under test. */
size_t lines_of_clean(const char *text, size_t size)
{
    static const wchar_t direction_marks[] = {0x61c, 0x200e, 0x200f};
    size_t lines = 0;
    for (size_t at = 0, length; at < size; at += length) {
        wchar_t code = 0;
        length = mbrtowc(&code, text + at, size - at, &(mbstate_t){0});
        REQUIRE(length >= 1 && length <= 4 && code <= 0x10ffff);
        REQUIRE(code == '\n' || (code >= 0x20 && code < 0x7f) || code >= 0xa0);
        REQUIRE((code < 0x2028 || code > 0x202e) && (code < 0x2066 || code > 0x2069));
        REQUIRE(!wmemchr(direction_marks, code, LENGTH(direction_marks)));
        lines += code == '\n';
    }
    REQUIRE(!memmem(text, size, "\nFORGED", strlen("\nFORGED")));
    return lines;
}

void fuzz_fail(const char *file, int line, const char *condition)
{
    printf("%s:%d: not true: %s\n", file, line, condition);
    abort();
}

static void on_death(int number)
{
    if (write(STDOUT_FILENO, how_to_repeat, strlen(how_to_repeat)) < 0)
        _exit(1);
    _exit(128 + number);
}

static bool play_round(const char *program, const struct target *target, uint64_t seed)
{
    snprintf(how_to_repeat, sizeof how_to_repeat, "FAILED; to repeat: %s %s %" PRIu64 "\n", program,
             target->name, seed);
    state = seed;
    for (int i = 0; i < 3; i++)
        state ^= below(UINT32_MAX); /* parts neighbouring seeds */
    alarm(SECONDS_FOR_A_ROUND);
    bool taken = target->round();
    while (string_count > 0)
        free(strings[--string_count]);
    return taken;
}

int fuzz(int argc, char **argv, const struct target *targets, size_t count)
{
    static const int deaths[] = {SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGSEGV};
    for (size_t i = 0; i < LENGTH(deaths); i++)
        signal(deaths[i], on_death);
    setvbuf(stdout, NULL, _IOLBF, 0);
    REQUIRE(setlocale(LC_CTYPE, "C.UTF-8"));
    uint64_t number = argc > 1 ? strtoull(argv[argc - 1], NULL, 10) : 1;
    size_t passed = 0;
    for (const struct target *target = targets; target < targets + count && argc <= 3; target++) {
        if (argc == 3 && strcmp(argv[1], target->name) == 0) {
            play_round(argv[0], target, number);
            passed++;
        } else if (argc < 3 && number > 0) {
            uint64_t rounds = number * target->rounds, taken = 0;
            for (uint64_t seed = 1; seed <= rounds; seed++)
                taken += play_round(argv[0], target, seed);
            printf("%s: %" PRIu64 " inputs, %" PRIu64 " taken\n", target->name, rounds, taken);
            REQUIRE(taken > 0 && taken < rounds);
            passed++;
        }
    }
    if (passed == 0)
        printf("Usage: %s [TIMES_THE_USUAL_ROUNDS], or with TARGET SEED\n", argv[0]);
    else
        printf("%zu passed, 0 failed\n", passed);
    return passed == 0 ? 2 : 0;
}
