#include "session.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LIVENESS_MILLISECONDS = 100 };

/* The reporter's process id may since have gone to another process, whose files are not ours. */
static bool link_shows(const char *path, const char *name)
{
    char target[128];
    ssize_t length = readlink(path, target, sizeof target - 1);
    if (length < 0)
        return false;
    target[length] = '\0';
    return strstr(target, name) != NULL;
}

struct session *session_attach(const char *value)
{
    char path[64] = "";
    const char *space = strchr(value, ' ');
    if (space == NULL || (size_t)(space - value) >= sizeof path)
        return NULL;
    memcpy(path, value, (size_t)(space - value));
    int fd = link_shows(path, space + 1) ? kernel_open(path, O_RDWR) : -1;
    if (fd < 0)
        return NULL;

    /* The mapping keeps this lock, in children too; the reporter stays until it is gone. */
    struct session *session = MAP_FAILED;
    if (flock(fd, LOCK_SH) == 0 && lseek(fd, 0, SEEK_END) == (off_t)sizeof *session)
        session = mmap(NULL, sizeof *session, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    kernel_close(fd);
    if (session == MAP_FAILED)
        return NULL;
    madvise(session, sizeof *session, MADV_DONTDUMP);
    return session;
}

/* The kernel takes the thread id out of a robust mutex when its holder dies. */
static bool reporter_is_alive(struct session *session)
{
    return (__atomic_load_n(&session->alive.__data.__lock, __ATOMIC_RELAXED) & FUTEX_TID_MASK) != 0;
}

static bool is_abandoned(struct mailbox *mailbox, pid_t claimant)
{
    return atomic_load(&mailbox->state) != MAILBOX_POSTED && !kernel_thread_exists(claimant);
}

struct mailbox *session_claim(struct session *session)
{
    pid_t tid = gettid();
    for (bool crowded = false; reporter_is_alive(session); crowded = true) {
        for (size_t i = 0; i < SESSION_MAILBOXES; i++) {
            struct mailbox *mailbox = &session->mailboxes[i];
            /* Pairs with the store in session_return(). */
            int32_t claimant = atomic_load(&mailbox->claimant);
            if ((claimant == 0 || (crowded && is_abandoned(mailbox, claimant))) &&
                atomic_compare_exchange_strong(&mailbox->claimant, &claimant, tid))
                return mailbox;
        }
        kernel_nap();
    }
    return NULL;
}

bool session_ask(struct session *session, struct mailbox *mailbox, enum request request)
{
    mailbox->request = request;
    /* Both pair with the reporter's loads in serve(), and the load below with its answer. */
    atomic_store(&mailbox->state, MAILBOX_POSTED);
    atomic_fetch_add(&session->doorbell, 1);
    kernel_wake(&session->doorbell);
    while (atomic_load(&mailbox->state) == MAILBOX_POSTED) {
        if (!reporter_is_alive(session))
            return false;
        kernel_wait(&mailbox->state, MAILBOX_POSTED, LIVENESS_MILLISECONDS);
    }
    size_t length = strnlen(mailbox->text, sizeof mailbox->text);
    if (length > 0 && kernel_is_file(STDERR_FILENO, session->output))
        kernel_write(STDERR_FILENO, mailbox->text, length);
    return true;
}

void session_return(struct mailbox *mailbox)
{
    atomic_store(&mailbox->claimant, 0); /* pairs with session_claim() */
}

void session_summarize(struct session *session)
{
    if (!atomic_load_explicit(&session->reported, memory_order_relaxed))
        return;
    struct mailbox *mailbox = session_claim(session);
    if (mailbox != NULL) {
        session_ask(session, mailbox, REQUEST_SUMMARY);
        session_return(mailbox);
    }
}
