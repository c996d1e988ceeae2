/* Call sites: which have been reported, and how to name one without the loader's lock. */
#ifndef LG_SITE_H
#define LG_SITE_H

#include "finding.h"
#include "support/text.h"

#include <stdbool.h>

/* True once for each site, and always once the table is crowded: a report is never lost. */
bool lgi_site_is_new(const void *return_address);
/* Its module's name goes into `path`. Without /proc, only the address is known. */
struct place lgi_site_locate(const void *return_address, struct text *path);

#endif
