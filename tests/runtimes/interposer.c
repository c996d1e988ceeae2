/* Wraps system calls as libfaketime and uid_wrapper do: under a lock, and with a false time. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void *find_next(const char *name)
{
    pthread_mutex_lock(&mutex);
    void *function = dlsym(RTLD_NEXT, name);
    pthread_mutex_unlock(&mutex);
    return function;
}

#define NEXT(name) ((__typeof__(name) *)find_next(#name))

pid_t getpid(void)
{
    return NEXT(getpid)();
}

int stat(const char *path, struct stat *status)
{
    return NEXT(stat)(path, status);
}

int fstat64(int fd, struct stat64 *status)
{
    return NEXT(fstat64)(fd, status);
}

void *mmap(void *start, size_t size, int access, int flags, int fd, off_t offset)
{
    return NEXT(mmap)(start, size, access, flags, fd, offset);
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    int result = NEXT(clock_gettime)(clock, time);
    time->tv_sec += 1000000;
    return result;
}

long syscall(long number, ...)
{
    long words[6];
    va_list rest;
    va_start(rest, number);
    for (int i = 0; i < 6; i++)
        words[i] = va_arg(rest, long);
    va_end(rest);
    return NEXT(syscall)(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}
