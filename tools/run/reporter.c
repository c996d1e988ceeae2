#include "reporter.h"

#include "fail.h"
#include "sites.h"
#include "suppressions.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    POLL_MILLISECONDS = 20,  /* on a kernel without pidfd_open */
    EXEC_MILLISECONDS = 250, /* how long a descendant may be between exec and our constructor */
};

static struct {
    const struct options *options;
    const struct format *format;
    struct session *session;
    int memory_fd, main_fd, log_fd;
    pthread_mutex_t output; /* guards log_fd, stderr and the call sites */
} reporter = {.output = PTHREAD_MUTEX_INITIALIZER};

int descriptor_above_stdio(int fd)
{
    if (fd < 0 || fd > STDERR_FILENO)
        return fd;
    int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(fd);
    return moved;
}

static void judge(FILE *out, struct mailbox *mailbox)
{
    static struct incident incident;
    static struct report report;
    incident = mailbox->incident;
    incident_sanitize(&incident);
    symbols_resolve(&report, &incident);
    enum rule rule = suppressions_match(&report);
    uint32_t site = SITE_SUPPRESSED;
    if (rule == RULE_NONE) {
        bool is_new;
        site = sites_enter(&report, &is_new);
        atomic_store_explicit(&reporter.session->reported, true, memory_order_relaxed);
        if (is_new)
            reporter.format->report(out, &report);
    }
    atomic_fetch_add_explicit(&reporter.session->counts[site], 1, memory_order_relaxed);
    mailbox->site = site;
    mailbox->rule = rule;
    symbols_free(&report);
}

/* One write for each report, so that runs which share a log do not mix their lines. */
static void deliver(const char *text, size_t length, struct mailbox *mailbox)
{
    if (reporter.log_fd >= 0) {
        int error = kernel_write(reporter.log_fd, text, length);
        if (error == 0)
            return;
        dprintf(STDERR_FILENO, "lg-run: cannot write to the log file: %s\n", strerror(error));
    }
    if (kernel_write(STDERR_FILENO, text, length) == EBADF && mailbox != NULL) {
        struct text reply = text_in(mailbox->text, sizeof mailbox->text);
        lgi_text_add(&reply, text);
    }
}

/* Without a mailbox, it prints the summary. */
static void handle(struct mailbox *mailbox)
{
    char *text;
    size_t length;
    FILE *out = checked(open_memstream(&text, &length));
    pthread_mutex_lock(&reporter.output);
    if (mailbox != NULL && mailbox->request == REQUEST_REPORT)
        judge(out, mailbox);
    else
        sites_summarize(out, reporter.format, reporter.session);
    if (fclose(out) == 0 && length > 0 && !reporter.options->quiet)
        deliver(text, length, mailbox);
    pthread_mutex_unlock(&reporter.output);
    free(text);
}

static _Noreturn void serve(void)
{
    struct session *session = reporter.session;
    for (;;) {
        /* The loads pair with the stores in session_ask(), and the store with its load. */
        uint32_t rung = atomic_load(&session->doorbell);
        for (size_t i = 0; rung != 0 && i < SESSION_MAILBOXES; i++) {
            struct mailbox *mailbox = &session->mailboxes[i];
            if (atomic_load(&mailbox->state) != MAILBOX_POSTED)
                continue;
            mailbox->text[0] = '\0';
            handle(mailbox);
            atomic_store(&mailbox->state, MAILBOX_ANSWERED);
            kernel_wake(&mailbox->state);
        }
        kernel_wait(&session->doorbell, rung, 0);
    }
}

static void wait_for_main_process(void)
{
    if (reporter.main_fd >= 0) {
        while (poll(&(struct pollfd){.fd = reporter.main_fd, .events = POLLIN}, 1, -1) < 0)
            continue;
        return;
    }
    for (pid_t pid = reporter.session->main_pid; kernel_thread_exists(pid);)
        poll(NULL, 0, POLL_MILLISECONDS);
}

/* Whoever reads a pipe or a terminal waits for its last writer, which must not be us. */
static void let_go_unless_file(int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0 || S_ISREG(status.st_mode))
        return;
    /* Writing to it fails, and no file that libdw opens gets its number. */
    int placeholder = open("/", O_PATH);
    dup2(placeholder, fd);
    close(placeholder);
    if (fd == reporter.log_fd)
        reporter.log_fd = -1;
}

/* Every process that has the session mapped holds a shared lock on it. */
static void wait_for_descendants(void)
{
    do {
        flock(reporter.memory_fd, LOCK_EX);
        flock(reporter.memory_fd, LOCK_UN);
        handle(NULL);
        poll(NULL, 0, EXEC_MILLISECONDS);
    } while (flock(reporter.memory_fd, LOCK_EX | LOCK_NB) != 0);
    flock(reporter.memory_fd, LOCK_UN);
}

static void *watch_lifetime(void *unused)
{
    (void)unused;
    wait_for_main_process();
    handle(NULL);
    pthread_mutex_lock(&reporter.output);
    let_go_unless_file(STDERR_FILENO);
    let_go_unless_file(reporter.log_fd);
    pthread_mutex_unlock(&reporter.output);
    wait_for_descendants();
    handle(NULL);
    _exit(EXIT_SUCCESS);
}

static void close_all_but(const int *kept, size_t count)
{
    int highest = 0;
    for (size_t i = 0; i < count; i++)
        highest = kept[i] > highest ? kept[i] : highest;
    bool has_range = close_range((unsigned)highest + 1, ~0U, 0) == 0;
    for (int fd = has_range ? highest : (int)sysconf(_SC_OPEN_MAX); fd >= 0; fd--) {
        size_t i = 0;
        while (i < count && kept[i] != fd)
            i++;
        if (i == count)
            close(fd);
    }
}

/* Nothing that is meant for the program may end the reporter, or be kept waiting by it. */
static void detach(int ready_fd)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    setsid();
    prctl(PR_SET_NAME, "lg-run-reporter");
    unsetenv("DEBUGINFOD_URLS"); /* the program would wait for the network */
    int kept[] = {STDERR_FILENO, reporter.memory_fd, reporter.main_fd, reporter.log_fd, ready_fd};
    close_all_but(kept, sizeof kept / sizeof *kept);
    int placeholder;
    while ((placeholder = open("/", O_PATH)) >= 0 && placeholder <= STDERR_FILENO)
        continue;
    if (fchdir(placeholder) != 0 || close(placeholder) != 0)
        _exit(EXIT_TROUBLE);
}

static _Noreturn void run_reporter(int ready_fd)
{
    detach(ready_fd);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_t watcher;
    pid_t pid = getpid();
    if (pthread_mutex_init(&reporter.session->alive, &attributes) != 0 ||
        pthread_mutex_lock(&reporter.session->alive) != 0 ||
        pthread_create(&watcher, NULL, watch_lifetime, NULL) != 0 ||
        write(ready_fd, &pid, sizeof pid) != sizeof pid)
        _exit(EXIT_TROUBLE);
    close(ready_fd);
    serve();
}

static _Noreturn void fail_to_start(const char *step)
{
    fail(EXIT_TROUBLE, "cannot start the reporter: %s: %s", step, strerror(errno));
}

static void create_session(const char *name)
{
    struct session *session = MAP_FAILED;
    int fd = descriptor_above_stdio(memfd_create(name, MFD_CLOEXEC));
    if (fd >= 0 && ftruncate(fd, sizeof *session) == 0)
        session = mmap(NULL, sizeof *session, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (session == MAP_FAILED)
        fail_to_start("shared memory");
    session->main_pid = getpid();
    session->allow_rules = suppressions_can_allow();
    session->output = kernel_file_id(STDERR_FILENO);
    reporter.session = session;
    reporter.memory_fd = fd;
}

/* Forks twice, so that the program never finds a child that it did not start. */
static pid_t fork_reporter(void)
{
    int ready[2];
    if (pipe2(ready, O_CLOEXEC) != 0)
        fail_to_start("pipe");
    ready[0] = descriptor_above_stdio(ready[0]);
    ready[1] = descriptor_above_stdio(ready[1]);
    /* Our SIGCHLD must not stay pending for a program that starts with it blocked. */
    sigset_t pending, child_signal;
    sigpending(&pending);
    pid_t middle = fork(), pid;
    if (middle < 0)
        fail_to_start("fork");
    if (middle == 0) {
        if (fork() == 0)
            run_reporter(ready[1]);
        _exit(EXIT_SUCCESS);
    }
    close(ready[1]);
    waitpid(middle, NULL, 0);
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    if (!sigismember(&pending, SIGCHLD))
        sigtimedwait(&child_signal, NULL, &(struct timespec){0, 0});
    if (read(ready[0], &pid, sizeof pid) != sizeof pid)
        fail(EXIT_TROUBLE, "cannot start the reporter: it needs a process and a thread");
    close(ready[0]);
    return pid;
}

struct session *reporter_start(const struct options *options, int log_fd)
{
    uint64_t token = (uint64_t)getpid();
    if (getrandom(&token, sizeof token, GRND_NONBLOCK) < 0)
        token ^= (uint64_t)time(NULL) << 32;
    char *name = formatted("lg-run-%016" PRIx64, token);
    create_session(name);
    reporter.options = options;
    reporter.format = options->json ? &json_format : &text_format;
    reporter.log_fd = log_fd;
    reporter.main_fd = descriptor_above_stdio((int)syscall(SYS_pidfd_open, getpid(), 0));

    char *value = formatted("/proc/%d/fd/%d %s", fork_reporter(), reporter.memory_fd, name);
    setenv(SESSION_VARIABLE, value, true);
    free(value);
    free(name);
    close(reporter.memory_fd);
    close(reporter.main_fd);
    return reporter.session;
}
