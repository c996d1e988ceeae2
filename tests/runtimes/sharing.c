/* A plug-in that takes turns with its host in taking and releasing the same locks. */
#include "expect.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>

#define HOSTS(name) ((__typeof__(name) *)dlsym(dlopen(NULL, RTLD_NOW), #name))

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void share(void)
{
    static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    EXPECT(pthread_rwlock_rdlock(&rwlock) == 0 && HOSTS(pthread_rwlock_unlock)(&rwlock) == 0);
    EXPECT(pthread_mutex_lock(&mutex) == 0 && HOSTS(pthread_mutex_trylock)(&mutex) == EBUSY);
    EXPECT(HOSTS(pthread_mutex_unlock)(&mutex) == 0 && HOSTS(pthread_mutex_lock)(&mutex) == 0);
    EXPECT(pthread_cond_timedwait(&cond, &mutex, &(struct timespec){0}) == ETIMEDOUT);
    EXPECT(pthread_mutex_trylock(&mutex) == EBUSY && pthread_mutex_unlock(&mutex) == 0);
}

static void stray(void)
{
    pthread_mutex_unlock(&mutex);
}

const struct scenario scenarios[] = {{"share", share}, {"stray", stray}, {NULL, NULL}};
