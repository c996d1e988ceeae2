/* The library's environment variables, read at their first use. Shared with the tools. */
#ifndef LG_SETTINGS_H
#define LG_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>

#define ALGORITHM_VARIABLE "LOCKGUARD_ALGORITHM"

enum on_misuse { ON_MISUSE_LOG, ON_MISUSE_QUIET, ON_MISUSE_ABORT };

struct settings {
    bool check, membarrier;
    const char *algorithm; /* as given, or NULL: the table of locks looks it up */
    enum on_misuse on_misuse;
    unsigned made_up_nodes, made_up_groups_per_node; /* 0: use the real machine */
};

const struct settings *lgi_settings(void);
/* For use before the first lock, until which a program may still change the settings. */
bool lgi_settings_forbid_membarrier(void);

/* Parses what `get` gives for each variable, with one line on stderr for each bad value. */
struct settings lgi_settings_parse(char *(*get)(const char *variable));

/* Ignores letter case and surrounding spaces, and takes '_' for '-'. */
bool lgi_value_is(const char *value, const char *word);

typedef const char *word_list(size_t index); /* NULL past the end */

/* The index of the word that the value is, or the number of words. */
size_t lgi_find_word(const char *value, word_list *words);
/* The same, but 0 if the variable is unset, and 0 with a line on stderr for a bad value. */
size_t lgi_choose_word(const char *variable, const char *value, word_list *words);

#endif
