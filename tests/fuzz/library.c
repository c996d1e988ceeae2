/* What the library reads: its variables, sysfs, and text that goes into a report. */
#include "fuzz.h"

#include "machine/settings.h"
#include "machine/sysfs.h"
#include "support/file.h"

#include <errno.h>
#include <limits.h>
#include <lockguard.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define BLANKS "[ \t\r\n\v\f]*"
#define NUMBER_LIST "^([0-9]+(-[0-9]+)?(,[0-9]+(-[0-9]+)?)*)?$"

/* A second statement of a grammar, compiled once where it stands. */
#define FITS(text, grammar)                                                                        \
    __extension__({                                                                                \
        static regex_t *compiled;                                                                  \
        fits(text, grammar, &compiled);                                                            \
    })

static bool fits(const char *text, const char *grammar, regex_t **compiled)
{
    for (const char *at = text; *at; at++)
        if ((unsigned char)*at >= 0x80)
            return false;
    if (!*compiled) {
        *compiled = malloc(sizeof **compiled);
        REQUIRE(*compiled && !regcomp(*compiled, grammar, REG_EXTENDED | REG_ICASE | REG_NOSUB));
    }
    return regexec(*compiled, text, 0, NULL, 0) == 0;
}

static bool escaped_text(void)
{
    static const char *const pieces[] = {"a", " ", "\xc3\xa9", "\xe2\x82\xac", "\\x"};
    const char *string = STRING_OF(pieces, 20);
    size_t size = 4 * strlen(string) + sizeof "...", most = below(2) ? SIZE_MAX : below(40);
    char *buffer = malloc(size);
    REQUIRE(buffer);
    struct text text = text_in(buffer, size);
    lgi_text_add_shortened(&text, string, most);
    REQUIRE(text.length == strlen(buffer) && lines_of_clean(buffer, text.length) == 0);
    REQUIRE(most == SIZE_MAX ? text.length >= strlen(string) : text.length < most + 7);
    bool is_same = strcmp(buffer, string) == 0;
    free(buffer);
    return is_same;
}

static const char *variable;
static char *value;

static char *get(const char *name)
{
    return strcmp(name, variable) == 0 ? value : NULL;
}

/* Sets one variable, and returns how many lines of complaint it drew. */
static size_t parse_setting(const char *name, char *text, struct settings *settings)
{
    variable = name;
    value = text;
    int complaints = memfd_create("stderr", 0), original = dup(STDERR_FILENO);
    REQUIRE(complaints >= 0 && original >= 0 && dup2(complaints, STDERR_FILENO) >= 0);
    *settings = lgi_settings_parse(get);
    char said[2 * LONGEST_LINE];
    ssize_t length = pread(complaints, said, sizeof said, 0);
    REQUIRE(dup2(original, STDERR_FILENO) >= 0 && length >= 0 && length <= LONGEST_LINE);
    close(original);
    close(complaints);
    return lines_of_clean(said, (size_t)length);
}

static bool words(void)
{
    static const char *const pieces[] = {" ",  "\t",   "0",     "1",   "on",    "OFF",  "yes",
                                         "No", "true", "false", "log", "QUIET", "abort"};
    char *text = STRING_OF(pieces, 3);
    struct settings settings;
    bool is_off = FITS(text, "^" BLANKS "(0|off|no|false)" BLANKS "$");
    bool is_valid = is_off || FITS(text, "^" BLANKS "(1|on|yes|true)?" BLANKS "$");
    REQUIRE(parse_setting("LOCKGUARD_CHECK", text, &settings) == !is_valid);
    REQUIRE(settings.check == !is_off);

    bool quiet = FITS(text, "^" BLANKS "quiet" BLANKS "$");
    bool aborts = FITS(text, "^" BLANKS "abort" BLANKS "$");
    is_valid = quiet || aborts || FITS(text, "^" BLANKS "(log)?" BLANKS "$");
    REQUIRE(parse_setting("LOCKGUARD_ON_MISUSE", text, &settings) == !is_valid);
    REQUIRE(settings.on_misuse == (quiet    ? ON_MISUSE_QUIET
                                   : aborts ? ON_MISUSE_ABORT
                                            : ON_MISUSE_LOG));
    return is_valid;
}

static bool algorithm(void)
{
    static const char *const pieces[] = {" ", "c", "-", "_", "rw", "MCS", "k42", "tas", "t", "np"};
    const char *text = STRING_OF(pieces, 5);
    char name[32] = "", more;
    bool is_word = sscanf(text, "%31s %c", name, &more) == 1;
    for (char *at = name; *at; at++)
        *at = (char)(*at == '_' ? '-' : *at >= 'A' && *at <= 'Z' ? *at + 'a' - 'A' : *at);
    const lg_algorithm_t *named;
    for (size_t i = 0; (named = lg_algorithm_at(i)); i++)
        if (is_word && strcmp(named->name, name) == 0)
            break;
    lg_lock_t lock;
    REQUIRE(lg_init(&lock, text, 0) == (named ? 0 : EINVAL));
    REQUIRE(!named || (lg_algorithm_of(&lock) == named && lg_destroy(&lock) == 0));
    return named != NULL;
}

static bool made_up_topology(void)
{
    static const char *const pieces[] = {"x", "X",  "2x", "x4", " ",         "0",
                                         "1", "16", "64", "-",  "4294967298"};
    char *text = STRING_OF(pieces, 5), *rest = text;
    unsigned long long nodes = 0, groups = 0;
    if (FITS(text, "^" BLANKS "[0-9]+" BLANKS "x" BLANKS "[0-9]+" BLANKS "$")) {
        nodes = strtoull(text, &rest, 10);
        groups = strtoull(strpbrk(rest, "xX") + 1, NULL, 10);
    }
    bool is_valid =
        nodes && groups && nodes <= MAX_NUMA_NODES && groups <= MAX_CACHE_GROUPS / nodes;
    struct settings settings;
    REQUIRE(parse_setting("LOCKGUARD_TOPOLOGY", text, &settings) ==
            !(is_valid || FITS(text, "^" BLANKS "$")));
    REQUIRE(settings.made_up_nodes == (is_valid ? nodes : 0));
    REQUIRE(settings.made_up_groups_per_node == (is_valid ? groups : 0));
    return is_valid;
}

static bool id_list(void)
{
    static const char *const pieces[] = {"0",          "1", "7", "31", "8191", "8192",
                                         "4294967297", ",", ",", "-",  "-"};
    const char *text = STRING_OF(pieces, 8);
    struct id_set set, expected = {{0}};
    bool is_taken = lgi_parse_id_list(text, &set), is_valid = FITS(text, NUMBER_LIST);
    for (char *at = (char *)text; is_valid && *at; at += *at == ',') {
        unsigned long long first = strtoull(at, &at, 10);
        unsigned long long last = *at == '-' ? strtoull(at + 1, &at, 10) : first;
        if (first >= MAX_CPUS && last >= MAX_CPUS && (first != last || last == ULLONG_MAX))
            return false; /* no id of it counts, so either verdict will do */
        is_valid = first <= last;
        for (unsigned long long id = first; id <= last && id < MAX_CPUS; id++)
            expected.bits[id / 32] |= UINT32_C(1) << id % 32;
    }
    REQUIRE(is_taken == is_valid);
    REQUIRE(!is_taken || memcmp(&set, &expected, sizeof set) == 0);
    return is_taken;
}

/* Every file of the made-up tree is missing, or has whatever comes. */
bool __wrap_lgi_file_first_line(const char *path, char *line, size_t size);
bool __real_lgi_file_first_line(const char *path, char *line, size_t size);

static unsigned machine_size, garbled_files;

bool __wrap_lgi_file_first_line(const char *path, char *line, size_t size)
{
    static const char *const pieces[] = {"0", "3", "9000", ",", "-"};
    if (strncmp(path, "made-up/", strlen("made-up/")) != 0)
        return __real_lgi_file_first_line(path, line, size);
    unsigned first = below(machine_size), last = first + below(1 + below(machine_size - first));
    if (strstr(path, "online") && below(4))
        snprintf(line, size, "0-%u", machine_size - 1);
    else if (below(8) == 0 && garbled_files++ < 100)
        snprintf(line, size, "%s", STRING_OF(pieces, 4));
    else
        snprintf(line, size, "%u-%u,%u", first, last, below(machine_size));
    return below(16) != 0;
}

static bool sysfs_tree(void)
{
    static struct topology topology;
    machine_size = 1 + below(below(16) ? 16 : 600);
    garbled_files = 0;
    lgi_sysfs_read("made-up", &topology);
    const struct machine *machine = &topology.machine;
    REQUIRE(machine->cpus >= 1 && machine->cpus <= MAX_CPUS);
    REQUIRE(machine->numa_nodes >= 1 && machine->numa_nodes <= MAX_NUMA_NODES);
    REQUIRE(machine->cache_groups >= 1 && machine->cache_groups <= MAX_CACHE_GROUPS);
    REQUIRE(machine->node_of_group[0] == 0);
    for (unsigned group = 1; group < machine->cache_groups; group++)
        REQUIRE((unsigned)(machine->node_of_group[group] - machine->node_of_group[group - 1]) <= 1);
    REQUIRE(machine->node_of_group[machine->cache_groups - 1] == machine->numa_nodes - 1);
    for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++)
        REQUIRE(topology.group_of_cpu[cpu] < machine->cache_groups);
    return machine->numa_nodes > 1;
}

int main(int argc, char **argv)
{
    static const struct target targets[] = {
        {"text", escaped_text, 20000},   {"words", words, 4000},
        {"algorithm", algorithm, 20000}, {"topology", made_up_topology, 8000},
        {"id-list", id_list, 20000},     {"sysfs", sysfs_tree, 100}};
    return fuzz(argc, argv, targets, LENGTH(targets));
}
