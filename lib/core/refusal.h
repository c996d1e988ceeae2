/* What is known of a refusal: who held the lock, and how. */
#ifndef LG_REFUSAL_H
#define LG_REFUSAL_H

#include "request.h"

/* Reports the misuse if `error` is EPERM. Returns `error`. */
int lgi_refusal_report(const struct request *request, int error);

#endif
