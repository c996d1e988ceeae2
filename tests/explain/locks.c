#include "locks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool has(const char *kind, const char *flag)
{
    return strstr(kind, flag) != NULL;
}

static int init_mutex(pthread_mutex_t *mutex, const char *kind)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    if (has(kind, "+recursive"))
        pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    if (has(kind, "+errorcheck"))
        pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    if (has(kind, "+adaptive"))
        pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    if (has(kind, "+robust"))
        pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    if (has(kind, "+inherit"))
        pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (has(kind, "+shared"))
        pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    return pthread_mutex_init(mutex, &attributes);
}

static int init_rwlock(pthread_rwlock_t *rwlock, const char *kind)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    if (has(kind, "+writers"))
        pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    if (has(kind, "+shared"))
        pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    return pthread_rwlock_init(rwlock, &attributes);
}

static int init_ours(lg_lock_t *lock, const char *algorithm, const char *kind)
{
    unsigned flags = (has(kind, "+recursive") ? LG_RECURSIVE : 0U) |
                     (has(kind, "+handoff") ? LG_HANDOFF : 0U) |
                     (has(kind, "+spin") ? LG_SPIN : 0U) | (has(kind, "+robust") ? LG_ROBUST : 0U) |
                     (has(kind, "+inherit") ? LG_PRIORITY_INHERIT : 0U) |
                     (has(kind, "+shared") ? LG_PROCESS_SHARED : 0U);
    int error = lg_init(lock, strcmp(algorithm, "default") != 0 ? algorithm : NULL, flags);
    if (error == 0 && has(kind, "+destroyed"))
        return lg_destroy(lock);
    return error == 0 && has(kind, "+named") ? lg_set_name(lock, getenv("NAME")) : error;
}

void any_init(struct any_lock *lock, const char *kind)
{
    char name[32];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(kind, "+"), kind);
    lock->type = strcmp(name, "mutex") == 0      ? MUTEX
                 : strcmp(name, "rwlock") == 0   ? RWLOCK
                 : strcmp(name, "spinlock") == 0 ? SPIN
                                                 : OURS;
    int error = lock->type == MUTEX    ? init_mutex(&lock->mutex, kind)
                : lock->type == RWLOCK ? init_rwlock(&lock->rwlock, kind)
                : lock->type == SPIN   ? pthread_spin_init(&lock->spin, PTHREAD_PROCESS_PRIVATE)
                                       : init_ours(&lock->ours, name, kind);
    if (error != 0) {
        fprintf(stderr, "%s: %s\n", kind, strerror(error));
        exit(1);
    }
}

int any_release(struct any_lock *lock, enum how how)
{
    return lock->type == MUTEX    ? pthread_mutex_unlock(&lock->mutex)
           : lock->type == RWLOCK ? pthread_rwlock_unlock(&lock->rwlock)
           : lock->type == SPIN   ? pthread_spin_unlock(&lock->spin)
           : how == READ          ? lg_release_shared(&lock->ours)
                                  : lg_release(&lock->ours);
}
