#include "life.h"

#include "base/memory.h"
#include "base/prefetch.h"
#include "fork.h"

#include <pthread.h>

static pthread_once_t exit_key_once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static atomic_bool has_exit_key;
static char exits; /* a tag for race detectors */

static uint32_t next_id(void)
{
    static atomic_bool has_wrapped;
    for (;;) {
        uint32_t serial = FETCH_ADD(&lgi_threads_so_far, 1, relaxed);
        uint32_t id = FIRST_THREAD_ID + serial % (LAST_THREAD_ID - FIRST_THREAD_ID + 1);
        if (serial > LAST_THREAD_ID - FIRST_THREAD_ID)
            STORE(&has_wrapped, true, relaxed);
        if (!LOAD(&has_wrapped, relaxed) || !lgi_roster_tid_of(id))
            return id;
    }
}

/* Other keys' destructors may still use locks, so from now on each call tidies up after itself. */
static void on_thread_exit(void *unused)
{
    (void)unused;
    WATCH_SCOPE(UNWATCHED);
    lgi_self.exiting = true;
    lgi_thread_review();
    lgi_life_retire();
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

void lgi_life_begin(void)
{
    struct thread *self = &lgi_self;
    if (self->id)
        return;
    self->id = next_id();
    self->tid = lgi_thread_tid();
    self->user = lgi_roster_join(self->id, self->tid, &self->awaited);
    self->prefetches = CAN_PREFETCH_TO_WRITE;
    lgi_thread_review();

    /* Last, because glibc may call malloc here, and so come back for a lock. */
    int saved = errno;
    pthread_once(&exit_key_once, create_exit_key);
    if (LOAD(&has_exit_key, relaxed))
        pthread_setspecific(exit_key, self);
    lgi_fork_watch();
    errno = saved;
}

bool lgi_life_provide_holds(void)
{
    struct thread *self = &lgi_self;
    lgi_life_begin();
    if (!self->user && !(self->user = lgi_roster_join(self->id, self->tid, &self->awaited)))
        return false;
    if (!self->holds && (self->holds = lgi_alloc(sizeof *self->holds))) {
        struct small_ledger *small = &self->holds->small;
        lgi_ledger_start(&small->ledger, HOLDER_THREAD, small->chains, FIRST_LEDGER_BITS);
        lgi_thread_review();
    }
    return self->holds != NULL;
}

void lgi_life_retire(void)
{
    WATCH_SCOPE(UNWATCHED);
    struct thread *self = &lgi_self;
    if (runs_under(RACE_DETECTORS))
        lgi_shadow_publish(&exits);
    if (self->user)
        lgi_roster_leave(self->user); /* gives up its places */
    self->user = 0;
    lgi_thread_free_spares();
    struct own_holds *own = self->holds;
    if (own && own->small.ledger.count == 0 && own->shown_count == 0) {
        lgi_free(own, sizeof *own);
        self->holds = NULL;
    }
}

void lgi_life_follow_exits(void)
{
    lgi_shadow_receive(&exits);
}
