/* What has become of each holder: it is one of the threads, is gone, or is in another process. */
#ifndef EXPLAIN_HOLDERS_H
#define EXPLAIN_HOLDERS_H

#include "graph.h"

/* Gives every hold its releaser, and its fate unless that is on record. */
void holders_find(struct graph *graph);

#endif
