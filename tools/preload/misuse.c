#include "misuse.h"

#include "alone.h"
#include "describe.h"
#include "session.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum { KNOWN_STACKS = 4096, PROBES = 32 };

struct verdict {
    uint32_t site;
    enum rule rule;
};

/*
 * What the reporter said of each stack. The whole stack is the key, because a suppression may
 * match any frame, and the first frames may be the same C++ wrapper for every bug.
 */
static struct known_stack {
    _Atomic uint64_t hash;
    _Atomic uint32_t answer; /* 0 while the reporter is being asked */
} known_stacks[KNOWN_STACKS];

static uint32_t pack(struct verdict verdict)
{
    return verdict.site << 3 | (uint32_t)verdict.rule << 1 | 1;
}

static struct verdict unpack(uint32_t answer)
{
    return (struct verdict){(answer >> 3) % SESSION_SITES, (enum rule)(answer >> 1 & 3)};
}

/* NULL if the table is too full, which only costs time. */
static struct known_stack *look_up(const struct stack *stack)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < stack->count; i++) {
        hash = (hash ^ (uintptr_t)stack->frames[i]) * UINT64_C(0x9e3779b97f4a7c15);
        hash ^= hash >> 32;
    }
    hash |= UINT64_C(1) << 63;
    for (uint64_t step = 0; step < PROBES; step++) {
        struct known_stack *known = &known_stacks[(hash + step) % KNOWN_STACKS];
        uint64_t found = atomic_load_explicit(&known->hash, memory_order_relaxed);
        if (found == 0 &&
            atomic_compare_exchange_strong_explicit(&known->hash, &found, hash,
                                                    memory_order_relaxed, memory_order_relaxed))
            return known;
        if (found == hash)
            return known;
    }
    return NULL;
}

static bool ask_reporter(const struct misuse *misuse, const struct stack *stack, enum action action,
                         struct verdict *verdict)
{
    struct session *session = policy.session;
    struct known_stack *known = look_up(stack);
    uint32_t answer = known ? atomic_load_explicit(&known->answer, memory_order_relaxed) : 0;
    if (answer != 0) {
        *verdict = unpack(answer);
        atomic_fetch_add_explicit(&session->counts[verdict->site], 1, memory_order_relaxed);
        return true;
    }

    struct mailbox *mailbox = session_claim(session);
    if (mailbox == NULL)
        return false;
    describe_incident(&mailbox->incident, misuse, stack, action);
    bool answered = session_ask(session, mailbox, REQUEST_REPORT);
    if (answered) {
        *verdict = (struct verdict){mailbox->site, (enum rule)mailbox->rule};
        if (known != NULL)
            atomic_store_explicit(&known->answer, pack(*verdict), memory_order_relaxed);
    }
    session_return(mailbox);
    return answered;
}

bool misuse_judge(const struct misuse *misuse)
{
    bool is_handoff = misuse->state != STATE_FREE && !misuse->owner_only;
    if (!policy.check)
        return is_handoff;
    enum action action = ACTION_REFUSED;
    if (is_handoff)
        action = policy.allow_handoff ? ACTION_ALLOWED : ACTION_REFUSED_HANDOFF;

    int saved_errno = errno;
    struct stack stack;
    describe_stack(&stack, misuse->call.site);
    struct verdict verdict = {.rule = RULE_NONE};
    if (policy.session == NULL || !ask_reporter(misuse, &stack, action, &verdict)) {
        alone_report(misuse, &stack, action);
        if (policy.session != NULL) /* --error-exitcode must outlive the reporter */
            atomic_store_explicit(&policy.session->reported, true, memory_order_relaxed);
    }
    if (policy.abort && action != ACTION_ALLOWED && verdict.rule == RULE_NONE) {
        misuse_summarize();
        abort();
    }
    errno = saved_errno;
    return action == ACTION_ALLOWED || (is_handoff && verdict.rule == RULE_ALLOW);
}

void misuse_summarize(void)
{
    if (policy.session != NULL && policy.session->main_pid == getpid())
        session_summarize(policy.session);
    alone_summarize();
}
