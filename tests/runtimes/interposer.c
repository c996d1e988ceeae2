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

int stat(const char *file, struct stat *buf)
{
    return NEXT(stat)(file, buf);
}

int fstat64(int fd, struct stat64 *buf)
{
    return NEXT(fstat64)(fd, buf);
}

void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
    return NEXT(mmap)(addr, len, prot, flags, fd, offset);
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int result = NEXT(clock_gettime)(clock_id, tp);
    tp->tv_sec += 1000000;
    return result;
}

long syscall(long sysno, ...)
{
    long words[6];
    va_list rest;
    va_start(rest, sysno);
    for (int i = 0; i < 6; i++)
        words[i] = va_arg(rest, long);
    va_end(rest);
    return NEXT(syscall)(sysno, words[0], words[1], words[2], words[3], words[4], words[5]);
}
