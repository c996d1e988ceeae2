/* Call sites: which have been reported, and how to name one without the loader's lock. */
#ifndef LG_SITE_H
#define LG_SITE_H

#include "text.h"

#include <stdbool.h>

/* True once for each site, and always once the table is crowded: a report is never lost. */
bool lgi_site_is_new(const void *return_address);
/* Adds "FILE+0xOFFSET" as addr2line takes it, or the bare address without /proc. */
void lgi_site_describe(struct text *text, const void *return_address);

#endif
