#include "alone.h"

#include "describe.h"
#include "session.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SITES = 8192, SPARE_DESCRIPTOR = 1000 };

/* Too large for the stack of a small thread. */
struct workspace {
    struct incident incident;
    char text[SESSION_TEXT_SIZE], json[5 * SESSION_TEXT_SIZE + 64];
};

static struct site {
    _Atomic(const void *) address;
    _Atomic uint64_t count;
} sites[SITES];

/* The process that the counts belong to; a child of vfork() must leave them alone. */
static _Atomic pid_t counting_pid;
static char log_path[PATH_MAX];
static struct file_id first_stderr;
static int spare_stderr = -1;

void alone_set_up(void)
{
    const char *path = secure_getenv(LOG_FILE_VARIABLE);
    if (path != NULL && path[0] != '\0') {
        struct text text = text_in(log_path, sizeof log_path);
        if (path[0] != '/' && getcwd(log_path, sizeof log_path) != NULL) {
            text.length = strlen(log_path);
            lgi_text_add(&text, "/");
        }
        lgi_text_add(&text, path);
    }
    first_stderr = kernel_file_id(STDERR_FILENO);
    if (policy.session == NULL && log_path[0] == '\0' && policy.check && !policy.quiet)
        spare_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, SPARE_DESCRIPTOR);
}

void alone_after_fork(void)
{
    /* A daemon must not keep its parent's pipe open. */
    if (kernel_is_file(spare_stderr, first_stderr) && fcntl(spare_stderr, F_GETFD) == FD_CLOEXEC)
        kernel_close(spare_stderr);
    spare_stderr = -1;
    if (atomic_exchange_explicit(&counting_pid, 0, memory_order_relaxed) != 0)
        for (size_t i = 0; i < SITES; i++)
            atomic_store_explicit(&sites[i].count, 0, memory_order_relaxed);
}

/* Descriptor 2 may by now be one of the program's data files, so each is checked first. */
static void write_to_stderr(const char *text, size_t length)
{
    if (kernel_is_file(STDERR_FILENO, first_stderr))
        kernel_write(STDERR_FILENO, text, length);
    else if (kernel_is_file(spare_stderr, first_stderr))
        kernel_write(spare_stderr, text, length);
}

/* In ASCII: other bytes become the four characters \xNN. */
static void add_json_string(struct text *text, const char *string)
{
    lgi_text_add_char(text, '"');
    for (; *string != '\0'; string++) {
        unsigned char byte = (unsigned char)*string;
        bool plain = byte >= ' ' && byte <= '~';
        if (!plain || byte == '"' || byte == '\\')
            lgi_text_add_char(text, '\\');
        if (plain)
            lgi_text_add_char(text, *string);
        else if (byte == '\n')
            lgi_text_add_char(text, 'n');
        else
            lgi_text_add_byte_code(text, *string);
    }
    lgi_text_add_char(text, '"');
}

static void emit(struct workspace *workspace, struct text text)
{
    if (policy.json) {
        text = text_in(workspace->json, sizeof workspace->json);
        lgi_text_add(&text, "{\"type\":\"text\",\"text\":");
        add_json_string(&text, workspace->text);
        lgi_text_add(&text, "}\n");
    }
    int fd = log_path[0] != '\0' ? kernel_open(log_path, O_WRONLY | O_APPEND | O_CREAT) : -1;
    if (fd < 0) {
        write_to_stderr(text.buffer, text.length);
        return;
    }
    kernel_write(fd, text.buffer, text.length);
    kernel_close(fd);
}

/* Returns whether the site is new. Once the table is full, new sites share the last one tried. */
static bool count_site(const void *address)
{
    atomic_store_explicit(&counting_pid, getpid(), memory_order_relaxed);
    struct site *site = NULL;
    bool is_new = false;
    for (size_t step = 0; step < SITES; step++) {
        site = &sites[((uintptr_t)address + step) % SITES];
        const void *found = NULL;
        is_new = atomic_compare_exchange_strong_explicit(
            &site->address, &found, address, memory_order_relaxed, memory_order_relaxed);
        if (is_new || found == address)
            break;
    }
    atomic_fetch_add_explicit(&site->count, 1, memory_order_relaxed);
    return is_new;
}

void alone_report(const struct misuse *misuse, const struct stack *stack, enum action action)
{
    if (policy.quiet || !count_site(misuse->call.site))
        return;
    struct workspace *workspace = kernel_allocate(sizeof *workspace);
    if (workspace == NULL) {
        static const char brief[] = "lg-run: stray unlock, and no memory to describe it\n";
        write_to_stderr(brief, sizeof brief - 1);
        return;
    }
    struct incident *incident = &workspace->incident;
    describe_incident(incident, misuse, stack, action);
    struct text text = text_in(workspace->text, sizeof workspace->text);
    incident_write_head(&text, incident, NULL);
    for (uint32_t i = 0; i < incident->frame_count; i++) {
        lgi_text_add(&text, "    #");
        lgi_text_add_decimal(&text, i);
        lgi_text_add(&text, " ");
        incident_write_place(&text, incident, &incident->frames[i]);
        lgi_text_add(&text, "\n");
    }
    incident_write_advice(&text, incident, "--allow-handoff (" HANDOFF_VARIABLE "=1)");
    emit(workspace, text);
    munmap(workspace, sizeof *workspace);
}

void alone_summarize(void)
{
    if (atomic_load_explicit(&counting_pid, memory_order_relaxed) != getpid())
        return;
    atomic_store_explicit(&counting_pid, 0, memory_order_relaxed);
    uint64_t unlocks = 0, used_sites = 0;
    for (size_t i = 0; i < SITES; i++) {
        uint64_t count = atomic_load_explicit(&sites[i].count, memory_order_relaxed);
        unlocks += count;
        used_sites += count != 0;
    }
    struct workspace *workspace = kernel_allocate(sizeof *workspace);
    if (workspace == NULL)
        return;
    struct text text = text_in(workspace->text, sizeof workspace->text);
    incident_write_totals(&text, unlocks, used_sites);
    lgi_text_add(&text, " in process ");
    lgi_text_add_decimal(&text, (uint32_t)getpid());
    lgi_text_add(&text, "\n");
    emit(workspace, text);
    munmap(workspace, sizeof *workspace);
}
