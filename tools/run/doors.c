#include "doors.h"

#include "fail.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Anyone can connect, so a visitor that stays silent gives way to later ones. */
enum { VISITORS = 256, PAUSE_MILLISECONDS = 100 };

static struct pollfd sockets[DOORS + VISITORS];
static uint64_t secret;
static int session_fd;

static int listen_at(const struct invitation *invitation, enum door door)
{
    struct sockaddr_un address;
    socklen_t length = invitation_address(invitation, door, &address);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0);
    umask(0); /* the program may change its user */
    if (fd >= 0 && (bind(fd, (struct sockaddr *)&address, length) != 0 || listen(fd, VISITORS))) {
        close(fd);
        return -1;
    }
    return fd;
}

static void answer(int visitor)
{
    uint64_t given;
    if (recv(visitor, &given, sizeof given, MSG_DONTWAIT) != sizeof given || given != secret)
        return;
    /* Opened anew, so that the visitor's flock is its own. */
    char *path = formatted("/proc/self/fd/%d", session_fd);
    int fd = open(path, O_RDWR);
    free(path);
    struct envelope envelope;
    envelope_prepare(&envelope);
    struct cmsghdr *header = CMSG_FIRSTHDR(&envelope.message);
    *header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(header), fd >= 0 ? &fd : &session_fd, sizeof fd);
    sendmsg(visitor, &envelope.message, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (fd >= 0)
        close(fd);
}

static void dismiss(struct pollfd *visitor)
{
    if (visitor->fd >= 0)
        close(visitor->fd);
    *visitor = (struct pollfd){.fd = -1, .events = POLLIN};
}

static void admit(int door)
{
    static size_t admitted;
    struct pollfd *visitor = &sockets[DOORS + admitted++ % VISITORS];
    dismiss(visitor);
    visitor->fd = accept(door, NULL, NULL);
    if (visitor->fd < 0)
        poll(NULL, 0, PAUSE_MILLISECONDS);
}

static void *keep_doors(void *unused)
{
    while (poll(sockets, DOORS + VISITORS, -1) >= 0) {
        for (size_t i = DOORS; i < DOORS + VISITORS; i++) {
            if (sockets[i].revents != 0) {
                answer(sockets[i].fd);
                dismiss(&sockets[i]);
            }
        }
        for (size_t i = 0; i < DOORS; i++)
            if (sockets[i].revents != 0)
                admit(sockets[i].fd);
    }
    /* Nobody must wait for an answer that will not come. */
    for (size_t i = 0; i < DOORS + VISITORS; i++)
        dismiss(&sockets[i]);
    return unused;
}

void doors_open(const struct invitation *invitation, int memory_fd, bool in_tmp)
{
    secret = invitation->secret;
    session_fd = memory_fd;
    for (size_t i = 0; i < DOORS + VISITORS; i++) {
        bool listens = secret != 0 && (i == DOOR_ABSTRACT || (i == DOOR_IN_TMP && in_tmp));
        sockets[i] = (struct pollfd){.fd = listens ? listen_at(invitation, (enum door)i) : -1,
                                     .events = POLLIN};
    }
}

void doors_keep(void)
{
    pthread_t keeper;
    if (pthread_create(&keeper, NULL, keep_doors, NULL) != 0)
        for (size_t i = 0; i < DOORS; i++)
            dismiss(&sockets[i]);
}

void doors_remove(const struct invitation *invitation)
{
    struct sockaddr_un address;
    invitation_address(invitation, DOOR_IN_TMP, &address);
    unlink(address.sun_path);
}
