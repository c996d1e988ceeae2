#include "table.h"

#define POINT_TO_PROTOCOL(name) &(name),
const struct protocol *const lgi_protocols[PROTOCOL_COUNT] = {FOR_EACH_PROTOCOL(POINT_TO_PROTOCOL)};
