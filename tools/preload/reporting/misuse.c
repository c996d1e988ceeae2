#include "misuse.h"

#include "alone.h"
#include "describe.h"
#include "joining.h"
#include "policy.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum { KNOWN_STACKS = 4096, PROBES = 32 };

THREAD_LOCAL const struct facade *misuse_facade;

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
static struct known_stack *look_up(uint64_t hash)
{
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

static bool ask_reporter(struct session *session, const struct sighting *sighting,
                         struct verdict *verdict)
{
    struct known_stack *known = look_up(describe_hash(sighting, STACK_FRAMES));
    uint32_t answer = known ? atomic_load_explicit(&known->answer, memory_order_relaxed) : 0;
    if (answer != 0) {
        *verdict = unpack(answer);
        atomic_fetch_add_explicit(&session->counts[verdict->site], 1, memory_order_relaxed);
        return true;
    }

    struct mailbox *mailbox = session_claim(session);
    if (mailbox == NULL)
        return false;
    describe_incident(&mailbox->incident, sighting);
    bool answered = session_ask(session, mailbox, REQUEST_REPORT);
    if (answered) {
        *verdict = (struct verdict){mailbox->site, (enum rule)mailbox->rule};
        if (known != NULL)
            atomic_store_explicit(&known->answer, pack(*verdict), memory_order_relaxed);
    }
    session_return(mailbox);
    return answered;
}

static void note_call(struct sighting *sighting)
{
    struct misuse *misuse = &sighting->misuse;
    if (misuse_facade != NULL) {
        misuse->call = misuse_facade->call;
        misuse->lock = misuse_facade->lock;
        misuse->type = misuse_facade->type;
    }
    describe_stack(&sighting->stack, misuse->call.site);
}

/* Returns the rule that matched. */
static enum rule report(struct sighting *sighting)
{
    int saved_errno = errno;
    bool is_story = finding_is_story(sighting->kind);
    if (!is_story && !finding_is_warning(sighting->kind))
        note_call(sighting);
    struct verdict verdict = {.rule = RULE_NONE};
    struct session *session = joining_insist(is_story || finding_is_error(sighting->kind));
    if (session == NULL || !ask_reporter(session, sighting, &verdict)) {
        alone_report(sighting);
        /* --error-exitcode must outlive the reporter. */
        if (session != NULL && finding_is_error(sighting->kind))
            atomic_store_explicit(&session->reported, true, memory_order_relaxed);
    }
    errno = saved_errno;
    return verdict.rule;
}

static void abort_if_asked(enum rule rule)
{
    if (policy.abort && rule == RULE_NONE) {
        misuse_summarize();
        abort();
    }
}

bool misuse_judge(const struct misuse *misuse)
{
    bool is_handoff = state_is_held(misuse->state) && !misuse->owner_only;
    if (!policy.check && is_handoff)
        atomic_store_explicit(&policy.has_seen_handoff, true, memory_order_relaxed);
    if (!policy.check)
        return is_handoff;
    bool allowed = is_handoff && policy.allow_handoff;
    struct sighting sighting = {.kind = FINDING_STRAY_UNLOCK,
                                .action = allowed ? ACTION_ALLOWED : ACTION_REFUSED,
                                .misuse = *misuse,
                                .earlier = misuse->failed_acquire};
    if (is_handoff && !allowed)
        sighting.hints |= 1U << HINT_ALLOW_HANDOFF;
    if (misuse->error_is_ours && !allowed && !policy.hide_errors)
        sighting.hints |= 1U << HINT_HIDE_ERRORS;
    enum rule rule = report(&sighting);
    if (is_handoff && rule == RULE_ALLOW)
        atomic_store_explicit(&policy.has_seen_handoff, true, memory_order_relaxed);
    if (!allowed)
        abort_if_asked(rule);
    if (misuse->remember != NULL)
        *misuse->remember = (struct past_call){
            .call = sighting.misuse.call, .thread = gettid(), .stack = sighting.stack};
    return allowed || (is_handoff && rule == RULE_ALLOW);
}

bool misuse_of_library(const struct misuse *misuse, const char *algorithm)
{
    return report(&(struct sighting){.kind = FINDING_STRAY_UNLOCK,
                                     .hints =
                                         misuse->state == STATE_HELD ? 1U << HINT_HANDOFF_FLAG : 0,
                                     .misuse = *misuse,
                                     .algorithm = algorithm}) == RULE_NONE;
}

void misuse_failed(const struct misuse *misuse, int error)
{
    if (policy.check)
        abort_if_asked(report(&(struct sighting){.kind = FINDING_FAILED_CALL,
                                                 .action = ACTION_FAILED,
                                                 .misuse = *misuse,
                                                 .error = error}));
}

void misuse_takes_effect(const struct misuse *wait, const struct past_call *refusal,
                         enum holder_fate fate)
{
    if (policy.check)
        report(&(struct sighting){.kind = FINDING_TOOK_EFFECT,
                                  .hints = 1U << HINT_ALLOW_HANDOFF,
                                  .misuse = *wait,
                                  .earlier = refusal,
                                  .fate = fate});
}

void misuse_long_wait(const struct misuse *wait, const struct past_call *refusal)
{
    if (policy.check)
        report(&(struct sighting){.kind = FINDING_LONG_WAIT,
                                  .hints = 1U << HINT_ALLOW_HANDOFF,
                                  .misuse = *wait,
                                  .earlier = refusal});
}

void misuse_not_covered(const char *module, const char *message)
{
    if (policy.checks != 0 && !policy.no_warnings)
        report(
            &(struct sighting){.kind = FINDING_NOT_COVERED, .module = module, .message = message});
}

void misuse_limit(const char *message)
{
    if (!policy.no_warnings)
        report(&(struct sighting){.kind = FINDING_LIMIT, .message = message});
}

bool misuse_tell(enum finding_kind kind, const struct story *story)
{
    if (report(&(struct sighting){.kind = kind, .story = story}) != RULE_NONE)
        return false;
    struct session *session = joining_session();
    if (session != NULL && (kind != FINDING_HANG || policy.hangs_count))
        atomic_store_explicit(&session->reported, true, memory_order_relaxed);
    return true;
}

void misuse_summarize(void)
{
    /* A correct program must get by without a system call: a sandbox may forbid getpid. */
    struct session *session = joining_session();
    if (session != NULL && session_has_summary(session) &&
        session->main_process == kernel_identity(getpid()))
        session_summarize(session);
    alone_summarize();
}
