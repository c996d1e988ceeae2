#include "program.h"

#include "fail.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { HEAD_SIZE = 256, MAX_INTERPRETERS = 4 };

/* The linker's name for lg-run's own ELF header. */
extern const ElfW(Ehdr) __ehdr_start;

union head {
    char bytes[HEAD_SIZE + 1];
    ElfW(Ehdr) elf;
};

static _Noreturn void fail_to_run(const char *name, int error)
{
    fail(error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "%s: %s", name, strerror(error));
}

static int why_not_executable(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return EISDIR;
    return S_ISREG(status.st_mode) && eaccess(path, X_OK) == 0 ? 0 : EACCES;
}

char *program_find(const char *name)
{
    if (strchr(name, '/') != NULL) {
        int error = why_not_executable(name);
        if (error != 0)
            fail_to_run(name, error);
        return checked(strdup(name));
    }
    bool denied = false;
    const char *directory = getenv("PATH");
    for (directory = directory != NULL ? directory : "/bin:/usr/bin";; directory++) {
        int length = (int)strcspn(directory, ":");
        char *path = formatted("%.*s%s/%s", length, directory, length == 0 ? "." : "", name);
        int error = why_not_executable(path);
        if (error == 0)
            return path;
        denied |= error == EACCES && access(path, F_OK) == 0;
        free(path);
        directory += length;
        if (*directory == '\0')
            break;
    }
    if (denied)
        fail_to_run(name, EACCES);
    fail(EXIT_NOT_FOUND, "%s: command not found", name);
}

static const char *privilege_obstacle(const char *path)
{
    struct stat status;
    struct statvfs mount;
    if (stat(path, &status) != 0 || statvfs(path, &mount) != 0 || (mount.f_flag & ST_NOSUID) ||
        prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1)
        return NULL;
    if ((status.st_mode & S_ISUID) && status.st_uid != getuid())
        return "is setuid";
    if ((status.st_mode & S_ISGID) && (status.st_mode & S_IXGRP) && status.st_gid != getgid())
        return "is setgid";
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return "has file capabilities";
    return NULL;
}

static bool has_soname(int fd, const ElfW(Phdr) * segment)
{
    ElfW(Dyn) entry;
    for (size_t at = 0; at < segment->p_filesz; at += sizeof entry)
        if (pread(fd, &entry, sizeof entry, (off_t)(segment->p_offset + at)) != sizeof entry ||
            entry.d_tag == DT_NULL || entry.d_tag == DT_SONAME)
            return entry.d_tag == DT_SONAME;
    return false;
}

static const char *elf_obstacle(int fd, const ElfW(Ehdr) * header)
{
    if (header->e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        header->e_machine != __ehdr_start.e_machine)
        return "is built for another architecture";
    for (size_t i = 0; i < header->e_phnum; i++) {
        ElfW(Phdr) segment;
        off_t at = (off_t)(header->e_phoff + i * sizeof segment);
        if (pread(fd, &segment, sizeof segment, at) != sizeof segment)
            return NULL;
        /* The loader itself has no interpreter, but unlike a static program it has a soname. */
        if (segment.p_type == PT_INTERP ||
            (segment.p_type == PT_DYNAMIC && has_soname(fd, &segment)))
            return NULL;
    }
    return "is statically linked";
}

/* Returns the open file, or -1. */
static int read_head(const char *path, union head *head, ssize_t *length)
{
    memset(head, 0, sizeof *head);
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    *length = fd >= 0 ? read(fd, head->bytes, HEAD_SIZE) : 0;
    return fd;
}

const char *program_obstacle(const char *path)
{
    char interpreter[HEAD_SIZE + 1];
    for (int depth = 0; depth <= MAX_INTERPRETERS; depth++) {
        union head head;
        ssize_t length;
        int fd = read_head(path, &head, &length);
        bool is_elf = memcmp(head.bytes, ELFMAG, SELFMAG) == 0;
        const char *obstacle = is_elf ? elf_obstacle(fd, &head.elf) : NULL;
        if (fd >= 0)
            close(fd);
        if (strncmp(head.bytes, "#!", 2) != 0)
            return obstacle != NULL ? obstacle : privilege_obstacle(path);

        const char *start = head.bytes + 2 + strspn(head.bytes + 2, " \t");
        size_t size = strcspn(start, " \t\n");
        memcpy(interpreter, start, size);
        interpreter[size] = '\0';
        path = interpreter;
    }
    return NULL;
}

static bool is_text(const char *path)
{
    union head head;
    ssize_t length;
    int fd = read_head(path, &head, &length);
    if (fd >= 0)
        close(fd);
    return length >= 0 && memcmp(head.bytes, ELFMAG, SELFMAG) != 0 &&
           (strchr(head.bytes, '\n') != NULL || strlen(head.bytes) == (size_t)length);
}

void program_execute(const char *path, char **command)
{
    execv(path, command);
    int error = errno;
    if (error == ENOEXEC && is_text(path)) {
        execvp(path, command); /* which hands a script without "#!" to the shell */
        error = errno;
    }
    if (error == ENOENT)
        fail(EXIT_NOT_FOUND, "%s: its interpreter was not found", command[0]);
    fail_to_run(command[0], error);
}
