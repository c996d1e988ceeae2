/* Putting what the journals know into a story. */
#ifndef PRELOAD_TRACKING_CHAPTERS_H
#define PRELOAD_TRACKING_CHAPTERS_H

#include "../reporting/describe.h"
#include "journal.h"

#pragma GCC visibility push(hidden)

/* A passage about a lock, with what `how` says of it. `journal` is its user's, or NULL. */
void chapter_add(struct draft *draft, struct passage passage, uint32_t how,
                 const struct journal *journal);

/* A passage about the journal's thread. */
struct passage chapter_about(const struct journal *journal, enum role role);

void chapter_add_hold(struct draft *draft, const struct journal *journal,
                      const struct journal_hold *hold);

/* All that the thread holds. */
void chapter_add_holds(struct draft *draft, const struct journal *journal);

/* The whole stack of a hold where that was kept, and otherwise its trail. */
void chapter_stack_of(const struct journal_hold *hold, struct stack *stack);

#pragma GCC visibility pop

#endif
