#include "chapters.h"

#include "../reporting/kernel.h"
#include "depot.h"

#include <dlfcn.h>

enum { NAME_SIZE = 256 };

/* A lock may have been freed while it was held, and its library unloaded. */
static bool find_name(const struct journal *journal, lock_address lock, char name[NAME_SIZE])
{
    lock_namer *namer = journal != NULL ? journal->namer : NULL;
    return namer != NULL && _dl_find_object((void *)namer, &(struct dl_find_object){0}) == 0 &&
           kernel_can_read(lock) && namer((const struct lg_lock *)lock, name, NAME_SIZE) == 0 &&
           name[0] != '\0';
}

void chapter_add(struct draft *draft, struct passage passage, uint32_t how,
                 const struct journal *journal)
{
    char name[NAME_SIZE];
    passage.type = (enum lock_type)(how & HOW_TYPE);
    passage.state = how & HOW_READ    ? STATE_READ_HELD
                    : how & HOW_WRITE ? STATE_WRITE_HELD
                                      : STATE_HELD;
    if (passage.type == LOCK_LOCKGUARD && find_name(journal, passage.lock, name))
        passage.lock_name = name;
    describe_passage(draft, &passage);
}

struct passage chapter_about(const struct journal *journal, enum role role)
{
    uint32_t state = journal->state; /* pairs with journal_close() */
    return (struct passage){.role = role,
                            .thread = JOURNAL_LOAD(journal->tid),
                            .thread_name = journal->name,
                            .fate = state == JOURNAL_ENDED          ? HOLDER_EXITED
                                    : state == JOURNAL_LOST_IN_FORK ? HOLDER_LOST_IN_FORK
                                                                    : HOLDER_RUNS,
                            .unlisted = JOURNAL_LOAD(journal->unlisted)};
}

void chapter_stack_of(const struct journal_hold *hold, struct stack *stack)
{
    depot_fetch(hold->whole_stack, stack);
    if (stack->count == 0)
        trail_to_stack(&hold->trail, stack);
}

void chapter_add_hold(struct draft *draft, const struct journal *journal,
                      const struct journal_hold *hold)
{
    struct stack stack;
    chapter_stack_of(hold, &stack);
    struct passage passage = chapter_about(journal, ROLE_HOLD);
    passage.lock = JOURNAL_LOAD(hold->lock);
    passage.call = hold->call;
    passage.stack = &stack;
    if (passage.lock != NULL && !journal_is_suspended(journal, passage.lock))
        chapter_add(draft, passage, hold->how, journal);
}

void chapter_add_holds(struct draft *draft, const struct journal *journal)
{
    for (const struct journal_hold *hold = journal->holds; hold < JOURNAL_LOAD(journal->top);
         hold++)
        chapter_add_hold(draft, journal, hold);
}
