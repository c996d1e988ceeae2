#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

bool lgi_file_open(struct file *file, const char *path)
{
    file->descriptor = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    file->next = file->end = 0;
    return file->descriptor >= 0;
}

static bool has_more(struct file *file)
{
    while (file->next == file->end) {
        long count = syscall(SYS_read, file->descriptor, file->buffer, sizeof file->buffer);
        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        file->next = 0;
        file->end = count < 0 ? 0 : (size_t)count;
    }
    return true;
}

bool lgi_file_read_line(struct file *file, char *line, size_t size)
{
    if (!has_more(file))
        return false;
    size_t length = 0;
    while (has_more(file)) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the system call filled it */
        char byte = file->buffer[file->next++];
        if (byte == '\n')
            break;
        if (length < size - 1)
            line[length++] = byte;
    }
    line[length] = '\0';
    return true;
}

void lgi_file_close(struct file *file)
{
    syscall(SYS_close, file->descriptor);
}

bool lgi_file_first_line(const char *path, char *line, size_t size)
{
    struct file file;
    if (!lgi_file_open(&file, path))
        return false;
    bool found = lgi_file_read_line(&file, line, size);
    lgi_file_close(&file);
    return found;
}
