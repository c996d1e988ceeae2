/*
 * cc -c sqlite-locks.c $(pkg-config --cflags lockguard sqlite3)
 *
 * Copyright 2026 The lockguard authors. SPDX-License-Identifier: MIT
 */
#include "sqlite-locks.h"

#include <lockguard.h>
#include <sqlite3.h>
#include <stdlib.h>

/* SQLite leaves this type to us. Unrelated locks should not share a cache line. */
struct sqlite3_mutex {
    _Alignas(64) lg_lock_t lock;
};

/* Zero bytes are a free lock. SQLite 3.40 numbers its static mutexes up to 13, and may add more. */
enum { STATIC_MUTEXES = 32 };
static sqlite3_mutex static_mutexes[STATIC_MUTEXES];

static int nothing_to_do(void)
{
    return SQLITE_OK;
}

static sqlite3_mutex *new_mutex(int kind)
{
    if (kind != SQLITE_MUTEX_FAST && kind != SQLITE_MUTEX_RECURSIVE)
        return kind > 0 && kind < STATIC_MUTEXES ? &static_mutexes[kind] : NULL;

    sqlite3_mutex *mutex = aligned_alloc(_Alignof(sqlite3_mutex), sizeof *mutex);
    unsigned flags = kind == SQLITE_MUTEX_RECURSIVE ? LG_RECURSIVE : 0;
    if (mutex && lg_init(&mutex->lock, NULL, flags) != 0) {
        free(mutex);
        return NULL;
    }
    return mutex;
}

/* A mutex that is still held is leaked, as its holder will touch it again. */
static void free_mutex(sqlite3_mutex *mutex)
{
    if (lg_destroy(&mutex->lock) == 0)
        free(mutex);
}

/* SQLite takes no error from here, so this is the acquire that aborts if it fails. */
static void enter(sqlite3_mutex *mutex)
{
    lg_guard_begin(&mutex->lock);
}

static int try_to_enter(sqlite3_mutex *mutex)
{
    return lg_try_acquire(&mutex->lock) == 0 ? SQLITE_OK : SQLITE_BUSY;
}

/* lockguard itself refuses and reports a release by a thread that does not hold the lock. */
static void leave(sqlite3_mutex *mutex)
{
    (void)lg_release(&mutex->lock);
}

static int is_held(sqlite3_mutex *mutex)
{
    return lg_is_held(&mutex->lock);
}

static int is_not_held(sqlite3_mutex *mutex)
{
    return !is_held(mutex);
}

int sqlite_use_lockguard(void)
{
    sqlite3_mutex_methods methods = {
        .xMutexInit = nothing_to_do,
        .xMutexEnd = nothing_to_do,
        .xMutexAlloc = new_mutex,
        .xMutexFree = free_mutex,
        .xMutexEnter = enter,
        .xMutexTry = try_to_enter,
        .xMutexLeave = leave,
        .xMutexHeld = is_held,
        .xMutexNotheld = is_not_held,
    };

    return sqlite3_config(SQLITE_CONFIG_MUTEX, &methods);
}
