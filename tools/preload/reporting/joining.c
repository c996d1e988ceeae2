#include "joining.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { NUMBERS = 7, PATIENCE_SECONDS = 10 };

static struct invitation own_invitation;
static atomic_bool may_knock;
static _Atomic(struct session *) own_session;

void invitation_write(struct text *out, const struct invitation *invitation)
{
    const uint64_t numbers[NUMBERS] = {invitation->memory.device, invitation->memory.inode,
                                       invitation->socket_name,   invitation->secret,
                                       invitation->filters,       invitation->allow_rules,
                                       invitation->profiles};
    lgi_text_add(out, invitation->path);
    for (size_t i = 0; i < NUMBERS; i++) {
        lgi_text_add(out, " ");
        lgi_text_add_hex(out, numbers[i]);
    }
}

bool invitation_read(struct invitation *invitation, const char *value)
{
    size_t length = strcspn(value, " ");
    if (length >= sizeof invitation->path)
        return false;
    *invitation = (struct invitation){.path = ""};
    memcpy(invitation->path, value, length);
    uint64_t *numbers[NUMBERS] = {&invitation->memory.device, &invitation->memory.inode,
                                  &invitation->socket_name,   &invitation->secret,
                                  &invitation->filters,       &invitation->allow_rules,
                                  &invitation->profiles};
    value += length;
    for (size_t i = 0; i < NUMBERS; i++) {
        if (strncmp(value, " 0x", 3) != 0)
            return false;
        for (value += 3; *value != ' ' && *value != '\0'; value++)
            *numbers[i] = *numbers[i] << 4 | ((*value <= '9' ? *value : *value + 9) & 15);
    }
    return *value == '\0';
}

socklen_t invitation_address(const struct invitation *invitation, enum door door,
                             struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t start = door == DOOR_ABSTRACT ? 1 : 0;
    struct text name = text_in(address->sun_path + start, sizeof address->sun_path - start);
    lgi_text_add(&name, door == DOOR_ABSTRACT ? "lg-run-" : "/tmp/.lg-run-");
    lgi_text_add_hex(&name, invitation->socket_name);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + name.length + 1);
}

void envelope_prepare(struct envelope *envelope)
{
    *envelope = (struct envelope){.message = {.msg_iov = &envelope->part,
                                              .msg_iovlen = 1,
                                              .msg_control = envelope->control,
                                              .msg_controllen = sizeof envelope->control},
                                  .part = {.iov_base = &envelope->byte, .iov_len = 1}};
}

/* A sandbox that came after lg-run may kill for any call that the loader does not make too. */
static bool is_in_new_sandbox(void)
{
    return kernel_seccomp_filters() > own_invitation.filters;
}

/* Closes the descriptor. */
static void map_session(int fd)
{
    struct session *session = MAP_FAILED, *none = NULL;
    size_t size = own_invitation.profiles ? sizeof(struct profiled_session) : sizeof *session;
    if (kernel_is_file(fd, own_invitation.memory) && kernel_file_size(fd) == size)
        session = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (session != MAP_FAILED && !is_in_new_sandbox()) {
        /* The mapping keeps this lock, in children too; the reporter stays until it is gone. */
        flock(fd, LOCK_SH);
        madvise(session, size, MADV_DONTDUMP);
    }
    kernel_close(fd);
    if (session != MAP_FAILED &&
        !atomic_compare_exchange_strong_explicit(&own_session, &none, session, memory_order_relaxed,
                                                 memory_order_relaxed))
        munmap(session, size);
}

bool joining_set_up(const char *value)
{
    if (value == NULL || !invitation_read(&own_invitation, value))
        return false;
    /* The reporter's process id may since have gone to another process, whose files are not ours.
     */
    struct file_id found = kernel_path_id(own_invitation.path), wanted = own_invitation.memory;
    bool is_ours = found.inode == wanted.inode && found.device == wanted.device;
    int fd = is_ours ? kernel_open(own_invitation.path, O_RDWR) : -1;
    if (fd >= 0)
        map_session(fd);
    atomic_store_explicit(&may_knock, true, memory_order_relaxed);
    return own_invitation.allow_rules != 0;
}

struct session *joining_session(void)
{
    return atomic_load_explicit(&own_session, memory_order_relaxed);
}

/* Returns the descriptor that the reporter sends for the secret, or -1. */
static int knock(int socket_fd, enum door door)
{
    struct sockaddr_un address;
    socklen_t length = invitation_address(&own_invitation, door, &address);
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(socket_fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(socket_fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    struct envelope envelope;
    envelope_prepare(&envelope);
    if (TEMP_FAILURE_RETRY(syscall(SYS_connect, socket_fd, &address, length)) != 0 ||
        syscall(SYS_sendto, socket_fd, &own_invitation.secret, sizeof own_invitation.secret,
                MSG_NOSIGNAL, NULL, 0) < 0 ||
        TEMP_FAILURE_RETRY(syscall(SYS_recvmsg, socket_fd, &envelope.message, MSG_CMSG_CLOEXEC)) <
            1)
        return -1;
    struct cmsghdr *header = CMSG_FIRSTHDR(&envelope.message);
    int fd = -1;
    if (header != NULL && header->cmsg_type == SCM_RIGHTS &&
        header->cmsg_len == CMSG_LEN(sizeof fd))
        memcpy(&fd, CMSG_DATA(header), sizeof fd);
    return fd;
}

struct session *joining_insist(bool for_error)
{
    if (joining_session() != NULL || !atomic_load_explicit(&may_knock, memory_order_relaxed) ||
        (!for_error && is_in_new_sandbox()))
        return joining_session();
    for (enum door door = 0; door < DOORS && joining_session() == NULL; door++) {
        int socket_fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
        if (socket_fd < 0)
            return NULL; /* there may be a descriptor to spare next time */
        int fd = knock(socket_fd, door);
        kernel_close(socket_fd);
        if (fd >= 0)
            map_session(fd);
    }
    atomic_store_explicit(&may_knock, false, memory_order_relaxed);
    return joining_session();
}

struct profile *joining_profile(void)
{
    struct session *session = own_invitation.profiles ? joining_insist(false) : NULL;
    return session != NULL ? &((struct profiled_session *)session)->profile : NULL;
}
