/* A thread's identity, from its first acquire to its exit. */
#include "thread.h"

#include "base/memory.h"
#include "base/prefetch.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

THREAD_LOCAL struct thread lgi_self = {.fast_control = NO_FAST_PATH, .ready_kind = NO_FAST_PATH};

_Atomic uintptr_t lgi_last_thread_serial;

static pthread_once_t exit_key_once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static atomic_bool has_exit_key;

pid_t lgi_thread_tid(void)
{
    return (pid_t)syscall(SYS_gettid);
}

pid_t lgi_thread_tid_of(uint32_t id)
{
    const struct hold *hold;
    for (uint32_t i = 1; (hold = lgi_hold_by_id(i)); i++)
        if (acquired_by(hold, id))
            return (pid_t)LOAD(&hold->tid, relaxed);
    return 0;
}

static uintptr_t next_serial(void)
{
    static atomic_bool has_wrapped;
    for (;;) {
        uintptr_t serial = FETCH_ADD(&lgi_last_thread_serial, 1, relaxed) + 1;
        if (serial >= THREAD_ID_BIT)
            STORE(&has_wrapped, true, relaxed);
        if (!LOAD(&has_wrapped, relaxed) || !lgi_thread_tid_of((uint32_t)serial | THREAD_ID_BIT))
            return serial;
    }
}

bool lgi_user_is_alive(uintptr_t user)
{
    /* Pairs with set_user. */
    return LOAD(&lgi_hold_by_id(user & ID_MASK)->context.user, acquire) == user;
}

void lgi_thread_review(void)
{
    struct thread *self = &lgi_self;
    bool fast = self->user && self->newest && !self->exiting && !self->forking_from &&
                !runs_under(RACE_DETECTORS);
    self->fast_control = fast ? CONTROL_PLAIN_ADAPTIVE : NO_FAST_PATH;
    self->ready_kind = NO_FAST_PATH;
    if (!fast && self->newest_lock) {
        /* The release of `newest` is a fast path too. */
        struct hold *hold = self->newest;
        lgi_thread_unrecord(hold);
        lgi_thread_record(hold);
    }
}

/* Other keys' destructors may still use locks, so from now on each call tidies up after itself. */
static void on_thread_exit(void *unused)
{
    (void)unused;
    WATCH_SCOPE(UNWATCHED);
    lgi_self.exiting = true;
    lgi_thread_review();
    lgi_thread_retire();
}

static void create_exit_key(void)
{
    STORE(&has_exit_key, pthread_key_create(&exit_key, on_thread_exit) == 0, relaxed);
}

/* The shared library is never unloaded, but a plug-in with the static one in it can be. */
__attribute__((destructor)) static void delete_exit_key(void)
{
    WATCH_SCOPE(UNWATCHED);
    if (SWAP(&has_exit_key, false, relaxed))
        pthread_key_delete(exit_key);
}

/* Last, because glibc may call malloc here, and so come back for a lock. */
static void watch_thread(void)
{
    int saved = errno;
    pthread_once(&exit_key_once, create_exit_key);
    if (LOAD(&has_exit_key, relaxed))
        pthread_setspecific(exit_key, &lgi_self);
    lgi_fork_watch();
    errno = saved;
}

int lgi_thread_register(void)
{
    struct thread *self = &lgi_self;
    if (self->user && self->newest)
        return 0;
    if ((!self->identity && !(self->identity = lgi_hold_new())) ||
        (!self->newest && !(self->newest = lgi_thread_take_spare())))
        return ENOMEM;

    bool is_new = self->tid == 0;
    if (!self->user) {
        uintptr_t serial = next_serial();
        if (is_new) {
            self->as_owner.id = (uint32_t)serial | THREAD_ID_BIT;
            self->tid = lgi_thread_tid();
            self->prefetches = CAN_PREFETCH_TO_WRITE;
        }
        self->user = serial << ID_BITS | self->identity->context.id;
        STORE(&self->identity->thread, thread_id(), relaxed);
        set_user(self->identity, self->user);
        STORE(&self->identity->tid, (uint32_t)self->tid, relaxed);
    }
    lgi_thread_review();
    if (is_new)
        watch_thread();
    return 0;
}

void lgi_thread_retire(void)
{
    struct thread *self = &lgi_self;
    if (self->identity) {
        set_user(self->identity, 0); /* gives up its places */
        lgi_hold_free(self->identity);
    }
    self->identity = NULL;
    self->user = 0;
    if (self->newest)
        lgi_hold_free(self->newest);
    self->newest = NULL;
    while (self->spares)
        lgi_hold_free(lgi_thread_take_spare());
    if (self->table && self->recorded == 0) {
        lgi_free(self->table, sizeof(void *) << self->table_bits);
        self->table = NULL;
        self->table_bits = 0;
    }
}
