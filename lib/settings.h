/* The four environment variables, read at their first use. */
#ifndef LG_SETTINGS_H
#define LG_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>

enum on_misuse { ON_MISUSE_LOG, ON_MISUSE_QUIET, ON_MISUSE_ABORT };

struct settings {
    bool check;
    size_t algorithm; /* a row of the table */
    enum on_misuse on_misuse;
    unsigned made_up_nodes, made_up_groups_per_node; /* 0: use the real machine */
};

const struct settings *lgi_settings(void);

/* Parses what `get` gives for each variable, with one line on stderr for each bad value. */
struct settings lgi_settings_parse(char *(*get)(const char *variable));

/* Ignores letter case and surrounding spaces, and takes '_' for '-'. */
bool lgi_value_is(const char *value, const char *word);
/* The table's row, or the number of rows for an unknown name. */
size_t lgi_algorithm_named(const char *name);

#endif
