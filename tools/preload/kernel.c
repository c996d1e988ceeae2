#include "kernel.h"

#include "lib/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The timespec of the system calls that have no "time64" in their name. */
struct short_timespec {
    long seconds, nanoseconds;
};

int kernel_open(const char *path, int flags)
{
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY | O_LARGEFILE,
                        0666);
}

void kernel_close(int fd)
{
    syscall(SYS_close, fd);
}

int kernel_write(int fd, const char *text, size_t size)
{
    return lgi_file_write(fd, text, size, WAIT_IF_FULL);
}

struct file_id kernel_file_id(int fd)
{
    struct stat64 status;
    if (fstat64(fd, &status) != 0)
        return (struct file_id){0, 0};
    return (struct file_id){status.st_dev, status.st_ino};
}

bool kernel_is_file(int fd, struct file_id id)
{
    struct file_id now = kernel_file_id(fd);
    return now.inode != 0 && now.inode == id.inode && now.device == id.device;
}

void *kernel_allocate(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

bool kernel_thread_exists(pid_t tid)
{
    return syscall(SYS_tkill, tid, 0) == 0 || errno != ESRCH;
}

void kernel_wait(_Atomic uint32_t *word, uint32_t seen, long milliseconds)
{
    struct short_timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    syscall(SYS_futex, word, FUTEX_WAIT, seen, milliseconds != 0 ? &limit : NULL, NULL, 0);
}

void kernel_wake(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

void kernel_nap(void)
{
    int saved_errno = errno;
    _Atomic uint32_t never = 0;
    kernel_wait(&never, 0, 1);
    errno = saved_errno;
}
