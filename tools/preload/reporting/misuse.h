/*
 * Deciding on a stray unlock, and reporting what the wrappers find. These functions take no lock,
 * do not call malloc, are no cancellation points and leave errno alone.
 */
#ifndef PRELOAD_MISUSE_H
#define PRELOAD_MISUSE_H

#include "sighting.h"

#pragma GCC visibility push(hidden)

/* A library's own call, such as GLib's, that works through a pthread lock inside. */
struct facade {
    struct call call;
    const volatile void *lock;
    enum lock_type type;
};

/* While a wrapper sets it, reports name this call and lock, which are what the user wrote. */
extern THREAD_LOCAL const struct facade *misuse_facade;

/* Reports or counts a stray unlock, and returns whether to let it through as a hand-off. */
bool misuse_judge(const struct misuse *misuse);

/* A release that liblockguard has refused. False if a rule suppresses it. It never aborts. */
bool misuse_of_library(const struct misuse *misuse, const char *algorithm);

/* A lock call has failed, because the lock is destroyed or is none. */
void misuse_failed(const struct misuse *misuse, int error);

/* What an earlier refusal means for the call that now waits. Neither is an error of its own. */
void misuse_takes_effect(const struct misuse *wait, const struct past_call *refusal,
                         enum holder_fate fate);
void misuse_long_wait(const struct misuse *wait, const struct past_call *refusal);

/* One line for each message in a run, and no error. A rule for `module` silences it. */
void misuse_not_covered(const char *module, const char *message);

/* The same for a limit that a check has reached. Each use of the macro reports once in a process.
 */
void misuse_limit(const char *message);
#define MISUSE_LIMIT(message)                                                                      \
    do {                                                                                           \
        static atomic_bool is_told;                                                                \
        if (!atomic_load_explicit(&is_told, memory_order_relaxed) &&                               \
            !atomic_exchange_explicit(&is_told, true, memory_order_relaxed))                       \
            misuse_limit("limit: " message);                                                       \
    } while (0)

/* Reports a hang, a held lock or an order. False if a rule suppresses it. */
bool misuse_tell(enum finding_kind kind, const struct story *story);

/* Prints the summary, if that falls to this process. */
void misuse_summarize(void);

#pragma GCC visibility pop

#endif
