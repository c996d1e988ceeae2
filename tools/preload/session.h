/*
 * The memory that lg-run's reporter shares with every watched process.
 *
 * A process maps it once, at start, and keeps no descriptor. So reports outlive close(), chdir(),
 * chroot() and setuid(), and the counts outlive a crash.
 *
 * A mailbox goes IDLE -> POSTED (by the thread that has claimed it) -> ANSWERED (by the reporter).
 */
#ifndef PRELOAD_SESSION_H
#define PRELOAD_SESSION_H

#include "incident.h"
#include "kernel.h"

#include <pthread.h>

/* "PATH NAME": where to open the memory, and the name that the link at PATH must show. */
#define SESSION_VARIABLE "LOCKGUARD_RUN_SESSION"
#define HANDOFF_VARIABLE "LOCKGUARD_RUN_ALLOW_HANDOFF"
#define LOG_FILE_VARIABLE "LOCKGUARD_RUN_LOG_FILE"
#define JSON_VARIABLE "LOCKGUARD_RUN_JSON"

enum { SESSION_MAILBOXES = 32, SESSION_SITES = 65536, SESSION_TEXT_SIZE = 65536 };

/* Two counters that belong to no one call site. */
enum { SITE_SUPPRESSED, SITE_OVERFLOW, SITE_FIRST };

enum mailbox_state { MAILBOX_IDLE, MAILBOX_POSTED, MAILBOX_ANSWERED };
enum request { REQUEST_REPORT, REQUEST_SUMMARY };
enum rule { RULE_NONE, RULE_SILENCE, RULE_ALLOW };

struct mailbox {
    _Atomic int32_t claimant; /* a thread id, or 0 */
    _Atomic uint32_t state;
    uint32_t request;
    struct incident incident;
    /* The answer. */
    uint32_t site, rule;
    char text[SESSION_TEXT_SIZE]; /* for the process to print, once the reporter has no stderr */
};

struct session {
    int32_t main_pid;      /* the process whose exit asks for the summary */
    uint32_t allow_rules;  /* a suppression may let a hand-off through */
    struct file_id output; /* lg-run's stderr */
    pthread_mutex_t alive; /* robust, and held by the reporter */
    _Atomic uint32_t doorbell, reported;
    _Atomic uint64_t counts[SESSION_SITES];
    struct mailbox mailboxes[SESSION_MAILBOXES];
};

/* Maps the session that SESSION_VARIABLE's value names. NULL if it is gone or out of reach. */
struct session *session_attach(const char *value);

/* NULL if the reporter is gone. */
struct mailbox *session_claim(struct session *session);

/* Posts the request and waits for the answer. False if the reporter is gone. */
bool session_ask(struct session *session, struct mailbox *mailbox, enum request request);

void session_return(struct mailbox *mailbox);

/* Has the summary printed, if there is anything to sum up. */
void session_summarize(struct session *session);

#endif
