#include "settings.h"

#include "base/os.h"
#include "machine.h"
#include "support/environment.h"
#include "support/file.h"

#include <pthread.h>
#include <stdlib.h>

/* Not isspace or tolower, which follow the locale. */
static const char *skip_spaces(const char *text)
{
    while (*text == ' ' || (*text >= '\t' && *text <= '\r'))
        text++;
    return text;
}

static int folded(char letter)
{
    if (letter == '_')
        return '-';
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

bool lgi_value_is(const char *value, const char *word)
{
    for (value = skip_spaces(value); *word; value++, word++)
        if (folded(*value) != *word)
            return false;
    return *skip_spaces(value) == '\0';
}

enum { WORDS_FOR_ON = 4 };

static const char *switch_word(size_t index)
{
    static const char *const words[] = {"1", "on", "yes", "true", "0", "off", "no", "false", NULL};
    return words[index];
}

static const char *on_misuse_word(size_t index)
{
    static const char *const words[] = {"log", "quiet", "abort", NULL};
    return words[index];
}

size_t lgi_find_word(const char *value, word_list *words)
{
    size_t index = 0;
    while (words(index) && !lgi_value_is(value, words(index)))
        index++;
    return index;
}

static bool is_unset(const char *value)
{
    return !value || *skip_spaces(value) == '\0';
}

static void begin_complaint(struct text *line, const char *variable, const char *value)
{
    lgi_text_add(line, "lockguard: ignoring ");
    lgi_text_add(line, variable);
    lgi_text_add(line, "=\"");
    lgi_text_add_shortened(line, value, 80);
    lgi_text_add(line, "\"; valid values: ");
}

size_t lgi_choose_word(const char *variable, const char *value, word_list *words)
{
    if (is_unset(value))
        return 0;
    size_t index = lgi_find_word(value, words);
    if (words(index))
        return index;
    struct text line = LOCAL_TEXT(LONGEST_LINE);
    begin_complaint(&line, variable, value);
    for (index = 0; words(index); index++) {
        lgi_text_add(&line, index ? ", " : "");
        lgi_text_add(&line, words(index));
    }
    lgi_file_print_line(&line);
    return 0;
}

/* 0 if there is none, or it is too large. */
static unsigned take_count(const char **text)
{
    unsigned count = 0;
    for (*text = skip_spaces(*text); **text >= '0' && **text <= '9'; ++*text)
        if ((count = 10 * count + (unsigned)(**text - '0')) > MAX_CACHE_GROUPS)
            return 0;
    *text = skip_spaces(*text);
    return count;
}

static void choose_topology(const char *variable, const char *value, struct settings *settings)
{
    if (is_unset(value))
        return;
    const char *rest = value;
    unsigned nodes = take_count(&rest), groups = 0;
    if (folded(*rest) == 'x') {
        rest++;
        groups = take_count(&rest);
    }
    if (nodes && groups && !*rest && nodes <= MAX_NUMA_NODES &&
        nodes * groups <= MAX_CACHE_GROUPS) {
        settings->made_up_nodes = nodes;
        settings->made_up_groups_per_node = groups;
        return;
    }
    struct text line = LOCAL_TEXT(LONGEST_LINE);
    begin_complaint(&line, variable, value);
    lgi_text_add(&line, "NODESxGROUPS, such as 2x2, with at most ");
    lgi_text_add_decimal(&line, MAX_NUMA_NODES);
    lgi_text_add(&line, " nodes and a product of at most ");
    lgi_text_add_decimal(&line, MAX_CACHE_GROUPS);
    lgi_file_print_line(&line);
}

#define MEMBARRIER_VARIABLE "LOCKGUARD_MEMBARRIER"
#define VARIABLE(name) name, get(name)

struct settings lgi_settings_parse(char *(*get)(const char *variable))
{
    struct settings settings = {0};
    settings.check = lgi_choose_word(VARIABLE("LOCKGUARD_CHECK"), switch_word) < WORDS_FOR_ON;
    settings.membarrier =
        lgi_choose_word(VARIABLE(MEMBARRIER_VARIABLE), switch_word) < WORDS_FOR_ON;
    settings.algorithm = get(ALGORITHM_VARIABLE);
    settings.on_misuse =
        (enum on_misuse)lgi_choose_word(VARIABLE("LOCKGUARD_ON_MISUSE"), on_misuse_word);
    choose_topology(VARIABLE("LOCKGUARD_TOPOLOGY"), &settings);
    return settings;
}

static struct settings from_environment;

static void read_environment(void)
{
    from_environment = lgi_settings_parse(lgi_getenv);
    if (!from_environment.membarrier)
        lgi_os_forbid_heavy_fences();
}

bool lgi_settings_forbid_membarrier(void)
{
    const char *value = lgi_getenv(MEMBARRIER_VARIABLE);
    size_t index = value ? lgi_find_word(value, switch_word) : 0;
    return index >= WORDS_FOR_ON && switch_word(index);
}

const struct settings *lgi_settings(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_environment);
    return &from_environment;
}
