#include "sleeps.h"

#include "../reporting/policy.h"
#include "diagnosis.h"
#include "hang.h"
#include "order.h"

/* Every access is seq_cst: either the joiner sees a sleeper's post, or the sleeper sees the count.
 */
static atomic_uint joiners, joining_holders;

static void end_post(void *sleep)
{
    post_end(((struct sleep *)sleep)->post);
}

static void end_join(void *sleep)
{
    joiners--;
    end_post(sleep);
}

static void end_holders_join(void *sleep)
{
    joining_holders--;
    end_join(sleep);
}

void sleep_on_condition(struct sleep *sleep, lock_address lock, uint32_t how, struct call call)
{
    if (policy.checks & CHECK_ORDER && journal_own != NULL)
        order_note(journal_own, lock, how | HOW_CONDITION, call);
    sleep->post = post_begin(lock, how | HOW_CONDITION | HOW_ASLEEP, call);
    _pthread_cleanup_push(&sleep->cleanup, end_post, sleep);
}

void sleep_on_join(struct sleep *sleep, pthread_t thread, struct call call)
{
    sleep->post = post_begin((lock_address)thread, LOCK_THREAD | HOW_STRICT | HOW_ASLEEP, call);
    bool is_holder = sleep->post != 0 && journal_has_holds(journal_own);
    if (is_holder)
        joining_holders++;
    bool may_be_awaited = ++joiners > 1 || is_holder;
    _pthread_cleanup_push(&sleep->cleanup, is_holder ? end_holders_join : end_join, sleep);
    if (sleep->post != 0 && may_be_awaited && policy.checks & CHECK_HANG &&
        diagnosis_suspects(NULL))
        hang_check(NULL, false);
}

void sleep_end(struct sleep *sleep)
{
    _pthread_cleanup_pop(&sleep->cleanup, true);
}

bool sleep_holder_joins(void)
{
    return joining_holders != 0;
}
