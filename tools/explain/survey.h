/* From a process to the graph of its waits, with those that are stuck marked. */
#ifndef EXPLAIN_SURVEY_H
#define EXPLAIN_SURVEY_H

#include "graph.h"

struct graph survey_live(pid_t id);
/* `program` may be NULL. */
struct graph survey_core(const char *core, const char *program);

#endif
