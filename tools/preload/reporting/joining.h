/*
 * How a process gets to lg-run's session.
 *
 * As it starts, it opens the reporter's descriptor through /proc. That fails in a new namespace or
 * root, and for another user. Such a process asks at one of the reporter's sockets instead, but
 * only once it has something to report.
 */
#ifndef PRELOAD_JOINING_H
#define PRELOAD_JOINING_H

#include "session.h"
#include "support/text.h"

#include <sys/socket.h>
#include <sys/un.h>

#pragma GCC visibility push(hidden)

/* It holds the invitation: the path, and then each number in hexadecimal. */
#define SESSION_VARIABLE "LOCKGUARD_RUN_SESSION"

struct invitation {
    char path[64];
    struct file_id memory;
    uint64_t socket_name;
    uint64_t secret;      /* a socket's name is public */
    uint64_t filters;     /* kernel_seccomp_filters() of lg-run */
    uint64_t allow_rules; /* a suppression may let a hand-off through */
    uint64_t profiles;    /* the memory is a profiled_session */
};

void invitation_write(struct text *out, const struct invitation *invitation);
bool invitation_read(struct invitation *invitation, const char *value);

/* The first serves one network namespace, and the second all that share /tmp. */
enum door { DOOR_ABSTRACT, DOOR_IN_TMP, DOORS };
socklen_t invitation_address(const struct invitation *invitation, enum door door,
                             struct sockaddr_un *address);

/* A message of one byte, with room for one descriptor. */
struct envelope {
    struct msghdr message;
    struct iovec part;
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};
void envelope_prepare(struct envelope *envelope);

/* Joins through /proc, if it can. Returns whether a rule may allow a hand-off. */
bool joining_set_up(const char *value);

/* NULL without lg-run, or if the session has not been reached. It makes no system call. */
struct session *joining_session(void);

/* The same, after a try at the sockets. Only an error is worth that risk in a sandbox. */
struct session *joining_insist(bool for_error);

/* NULL without --profile, or if the session cannot be reached. */
struct profile *joining_profile(void);

#pragma GCC visibility pop

#endif
