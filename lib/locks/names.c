#include "names.h"

#include "machine/settings.h"
#include "table.h"

static const char *name_in_row(size_t row)
{
    return row < PROTOCOL_COUNT ? lgi_protocols[row]->info.name : NULL;
}

size_t lgi_algorithm_named(const char *name)
{
    return lgi_find_word(name, name_in_row);
}

size_t lgi_algorithm_from_setting(const char *value)
{
    return lgi_choose_word(ALGORITHM_VARIABLE, value, name_in_row);
}
