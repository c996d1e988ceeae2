/* Seeded properties of the parsers for settings and for sysfs lists, against regular expressions.
 */
#include "locks.h"
#include "locks/names.h"
#include "machine/settings.h"
#include "machine/sysfs.h"
#include "process.h"

#include <ctype.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *variable_that_is_set;
static char value[256];

static char *get(const char *variable)
{
    return strcmp(variable, variable_that_is_set) == 0 ? value : NULL;
}

static struct settings parse(const char *variable)
{
    variable_that_is_set = variable;
    return lgi_settings_parse(get);
}

static char pick(const char *alphabet)
{
    return alphabet[random_below((unsigned)strlen(alphabet))];
}

static char *add_random(char *end, const char *alphabet, unsigned most)
{
    for (unsigned left = random_below(most + 1); left > 0; left--)
        *end++ = pick(alphabet);
    *end = '\0';
    return end;
}

/* Sets `value` to a spelling of the word that must not matter. */
static void disguise(const char *word)
{
    char *end = add_random(value, " \t\n", 2);
    for (; *word; word++)
        *end++ = (char)(random_below(2) ? *word : *word == '-' ? '_' : toupper(*word));
    add_random(end, " \t\n", 2);
}

static bool is_default(struct settings settings)
{
    return settings.check && lgi_algorithm_from_setting(settings.algorithm) == 0 &&
           settings.on_misuse == ON_MISUSE_LOG && settings.made_up_nodes == 0 &&
           settings.made_up_groups_per_node == 0;
}

static const char *const variables[] = {"LOCKGUARD_CHECK", "LOCKGUARD_ALGORITHM",
                                        "LOCKGUARD_ON_MISUSE", "LOCKGUARD_TOPOLOGY"};
static const char *const offs[] = {"0", "off", "no", "false"}, *const ons[] = {"1", "on", "yes",
                                                                               "true"};
static const char *const reactions[] = {
    [ON_MISUSE_LOG] = "log", [ON_MISUSE_QUIET] = "quiet", [ON_MISUSE_ABORT] = "abort"};

TEST(valid_values_are_understood_in_any_spelling, "once", "quick")
{
    capture_begin();
    for (unsigned round = 0, total = rounds(300); round < total; round++) {
        disguise(offs[round % 4]);
        REQUIRE(!parse("LOCKGUARD_CHECK").check);
        disguise(ons[round % 4]);
        REQUIRE(is_default(parse("LOCKGUARD_CHECK")));
        disguise(reactions[round % 3]);
        COMPARE(parse("LOCKGUARD_ON_MISUSE").on_misuse, ==, round % 3);
        disguise("");
        REQUIRE(is_default(parse(variables[round % 4])));
        for (size_t row = 0; lg_algorithm_at(row); row++) {
            disguise(lg_algorithm_at(row)->name);
            COMPARE(lgi_algorithm_from_setting(parse("LOCKGUARD_ALGORITHM").algorithm), ==, row);
        }
    }
    COMPARE(strlen(capture_end()), ==, 0);
}

static void expect_complaint(const char *variable)
{
    capture_begin();
    bool is_ignored = is_default(parse(variable));
    const char *complaint = capture_end();
    if (!is_ignored || count_lines(complaint) != 1)
        FAIL("%s=\"%s\" gave: %s", variable, value, complaint);
    CONTAINS(complaint, "%s", variable);
    CONTAINS(complaint, "valid values");
    for (; complaint[1]; complaint++)
        REQUIRE(!iscntrl((unsigned char)*complaint));
}

TEST(valid_value_with_a_foreign_byte_gets_one_complaint, "once", "")
{
    for (unsigned round = rounds(400); round > 0; round--) {
        const char *words[] = {offs[random_below(4)], lg_algorithm_at(random_below(30))->name,
                               reactions[random_below(3)], "2x2"};
        disguise(words[round % 4]);
        size_t at = random_below((unsigned)strlen(value) + 1);
        memmove(value + at + 1, value + at, strlen(value + at) + 1);
        value[at] = pick("\1\033\177\200\377%\"=,.+zZ");
        expect_complaint(variables[round % 4]);
    }
}

TEST(long_value_does_not_crowd_out_the_valid_ones, "once", "quick")
{
    memset(value, '\1', sizeof value - 1);
    expect_complaint("LOCKGUARD_ALGORITHM");
    capture_begin();
    REQUIRE(is_default(parse("LOCKGUARD_ALGORITHM")));
    CONTAINS(capture_end(), "bakery");
}

static regex_t compile(const char *pattern)
{
    regex_t compiled;
    COMPARE(regcomp(&compiled, pattern, REG_EXTENDED), ==, 0);
    return compiled;
}

TEST(topology_is_two_counts_within_the_limits, "once", "")
{
    regex_t valid = compile("^ *([0-9]+) *[xX] *([0-9]+) *$");
    for (unsigned round = rounds(1500); round > 0; round--) {
        char *end = add_random(value, "0112234689 ", round % 10 ? 2 : 24);
        *end++ = pick("xxxxX*-");
        add_random(end, "0112234689 x", round % 11 ? 3 : 24);
        regmatch_t parts[3];
        bool matches = regexec(&valid, value, 3, parts, 0) == 0;
        /* Not strtod, which would read "0x2" as one number. */
        double nodes = matches ? (double)strtoull(value + parts[1].rm_so, NULL, 10) : 0;
        double groups = matches ? (double)strtoull(value + parts[2].rm_so, NULL, 10) : 0;
        if (nodes * groups < 1 || nodes > MAX_NUMA_NODES || nodes * groups > MAX_CACHE_GROUPS) {
            expect_complaint("LOCKGUARD_TOPOLOGY");
            continue;
        }
        struct settings settings = parse("LOCKGUARD_TOPOLOGY");
        COMPARE(settings.made_up_nodes, ==, nodes);
        COMPARE(settings.made_up_groups_per_node, ==, groups);
    }
    regfree(&valid);
}

/* For a well-formed list. False if a range runs backwards. */
static bool expand(const char *list, struct id_set *set)
{
    memset(set, 0, sizeof *set);
    for (char *rest = (char *)list; *rest; rest += *rest == ',') {
        unsigned long long first = strtoull(rest, &rest, 10);
        unsigned long long last = *rest == '-' ? strtoull(rest + 1, &rest, 10) : first;
        if (last < first)
            return false;
        for (; first <= last && first < MAX_CPUS; first++)
            set->bits[first / 32] |= UINT32_C(1) << first % 32;
    }
    return true;
}

static void expect_list(bool well_formed)
{
    struct id_set expected, parsed;
    bool valid = well_formed && expand(value, &expected);
    if (lgi_parse_id_list(value, &parsed) != valid ||
        (valid && memcmp(&parsed, &expected, sizeof parsed) != 0))
        FAIL("the list \"%s\" is %s, and was misread", value, valid ? "valid" : "not valid");
}

TEST(lists_as_the_kernel_prints_them, "once", "quick")
{
    for (unsigned round = rounds(300); round > 0; round--) {
        char *end = value;
        *end = '\0';
        unsigned stride = round % 2 ? 40 : 1500;
        for (unsigned left = random_below(12), id = random_below(3); left > 0; left--) {
            end += sprintf(end, "%s%u", end == value ? "" : ",", id);
            if (random_below(2))
                end += sprintf(end, "-%u", id += 1 + random_below(stride));
            id += 2 + random_below(stride);
        }
        expect_list(true);
    }
}

TEST(lists_of_random_characters, "once", "")
{
    regex_t valid = compile("^([0-9]+(-[0-9]+)?(,[0-9]+(-[0-9]+)?)*)?$");
    for (unsigned round = rounds(20000); round > 0; round--) {
        add_random(value, round % 8 ? "001289,,--" : "0189,- x\377", 12);
        expect_list(regexec(&valid, value, 0, NULL, 0) == 0);
    }
    regfree(&valid);
    strcpy(value, "4294967297,3-18446744073709551617");
    expect_list(true);
}
