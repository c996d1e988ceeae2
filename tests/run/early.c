/* A library whose constructor and fork handlers run before those of the preload library. */
#include <pthread.h>
#include <stdbool.h>
#include <sys/wait.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static bool has_run;

bool early_library_has_run(void);
int early_library_slip(void);

static void must(int error)
{
    if (error != 0)
        _exit(4);
}

static void take(void)
{
    must(pthread_mutex_lock(&mutex));
}

static void give(void)
{
    must(pthread_cond_broadcast(&cond));
    must(pthread_mutex_unlock(&mutex));
}

__attribute__((constructor)) static void start(void)
{
    must(pthread_atfork(take, give, give));
    int status = 1;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    must(waitpid(child, &status, 0) != child || status != 0);
    must(pthread_rwlock_rdlock(&rwlock));
    has_run = true;
}

__attribute__((destructor)) static void finish(void)
{
    must(pthread_rwlock_unlock(&rwlock));
    take();
    give();
}

bool early_library_has_run(void)
{
    return has_run;
}

int early_library_slip(void)
{
    return pthread_mutex_unlock(&mutex) != 0;
}
