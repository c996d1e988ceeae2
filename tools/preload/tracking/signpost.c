#include "signpost.h"

#include "../reporting/policy.h"
#include "depot.h"

__attribute__((used)) static struct signpost signpost = {
    .magic = SIGNPOST_MAGIC,
    .self = &signpost,
    .version = SIGNPOST_VERSION,
    .journal_size = sizeof(struct journal),
    .first = &journal_first,
    .depot_words = &depot_words,
    .allows_handoffs = &policy.allows_handoffs,
    .has_seen_handoff = &policy.has_seen_handoff,
};
