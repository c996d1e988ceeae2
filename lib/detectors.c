/*
 * Every hold is told as order between threads: a release publishes on one of the lock's two tags,
 * and an acquire receives from the writers' tag and, unless it reads, from the readers'.
 *
 * A hold that a thread keeps is also shown as a held mutex, for the checks of lock order and for
 * reports. Those of contexts and hand-off locks are not: a detector's mutex belongs to a thread.
 */
#include "detectors.h"

#include "base/tool-requests.h"
#include "request.h"

/* TSan dies at a thread's 64th mutex, and helgrind's cost grows with their square. */
#define MOST_SHOWN_HOLDS 16

/*
 * Offsets into the lock. They are odd because valgrind keeps its records of a lock that is freed
 * without being destroyed, and would mistake a later pthread object at that address for it.
 */
enum tag { HELGRIND_MUTEX = 1, WRITERS = 3, READERS = 5 };

static THREAD_LOCAL struct {
    uintptr_t holds[MOST_SHOWN_HOLDS]; /* a lock's address, plus 1 for a read hold */
    unsigned count;
} shown;

static void *tag_of(struct lock *lock, enum tag tag)
{
    return (char *)lock + tag;
}

void lgi_detectors_publish(void *tag)
{
    WATCH_SCOPE(WATCHED);
    if (runs_under(TOOL_TSAN))
        __tsan_release(tag);
    VALGRIND_ONLY(ANNOTATE_HAPPENS_BEFORE(tag));
}

void lgi_detectors_receive(void *tag)
{
    WATCH_SCOPE(WATCHED);
    if (runs_under(TOOL_TSAN))
        __tsan_acquire(tag);
    VALGRIND_ONLY(ANNOTATE_HAPPENS_AFTER(tag));
}

static void receive_from_holders(struct lock *lock, bool shared)
{
    lgi_detectors_receive(tag_of(lock, WRITERS));
    if (!shared)
        lgi_detectors_receive(tag_of(lock, READERS));
}

static unsigned tsan_mode(bool shared)
{
    return shared ? TSAN_READ_LOCK : 0;
}

static bool can_give_up(const struct request *request)
{
    return request->only_try || request->deadline;
}

/* TSan checks the lock order here, so it names a deadlock before the thread is caught in it. */
static void show_wait(const struct request *request)
{
    if (!runs_under(TOOL_TSAN) || can_give_up(request))
        return;
    unsigned mode = tsan_mode(request->shared);
    __tsan_mutex_pre_lock(request->lock, mode);
    __tsan_mutex_post_lock(request->lock, mode | TSAN_TRY_LOCK | TSAN_TRY_LOCK_FAILED, 0);
}

static void show_hold(const struct request *request)
{
    struct lock *lock = request->lock;
    if (shown.count == MOST_SHOWN_HOLDS)
        return;
    if (runs_under(TOOL_TSAN)) {
        unsigned mode = tsan_mode(request->shared);
        __tsan_mutex_pre_lock(lock, mode | TSAN_TRY_LOCK); /* show_wait has checked the order */
        __tsan_mutex_post_lock(lock, mode | (can_give_up(request) ? TSAN_TRY_LOCK : 0), 0);
    } else if (runs_under(TOOL_HELGRIND) && (shown.count == 0 || !can_give_up(request))) {
        /* helgrind would take a try against the order, as std::lock makes, for an inversion. */
        VALGRIND_ONLY(ANNOTATE_RWLOCK_ACQUIRED(tag_of(lock, HELGRIND_MUTEX), !request->shared));
    } else {
        return;
    }
    shown.holds[shown.count++] = (uintptr_t)lock | request->shared;
}

/* False if the thread has shown no hold of this lock. */
static bool strike_off(struct lock *lock, bool *shared)
{
    for (unsigned i = 0; i < shown.count; i++) {
        if ((shown.holds[i] & ~(uintptr_t)1) == (uintptr_t)lock) {
            *shared = shown.holds[i] & 1;
            shown.holds[i] = shown.holds[--shown.count];
            return true;
        }
    }
    return false;
}

static void withdraw_hold(struct lock *lock)
{
    bool shared;
    if (!strike_off(lock, &shared))
        return;
    if (runs_under(TOOL_TSAN)) {
        __tsan_mutex_pre_unlock(lock, tsan_mode(shared));
        __tsan_mutex_post_unlock(lock, tsan_mode(shared));
    }
    VALGRIND_ONLY(ANNOTATE_RWLOCK_RELEASED(tag_of(lock, HELGRIND_MUTEX), !shared));
}

/* A zero-filled lock does not say yet. */
static bool is_kept_by_thread(const struct request *request)
{
    WATCH_SCOPE(UNWATCHED);
    uint32_t control = request->lock ? control_of(request->lock) : 0;
    return is_bound(control) && !detached_list(request, control);
}

int lgi_detectors_acquire(const struct request *request,
                          int (*acquire)(const struct request *request))
{
    bool is_first = !request->context && !lg_is_held((lg_lock_t *)request->lock);
    if (is_first && is_kept_by_thread(request)) {
        strike_off(request->lock, &(bool){false}); /* another thread may have initialised it anew */
        show_wait(request);
    }

    enum watch before = lgi_set_watch(UNWATCHED);
    int error = acquire(request);
    lgi_set_watch(before);
    if (error)
        return error;

    receive_from_holders(request->lock, request->shared);
    if (is_first && is_kept_by_thread(request))
        show_hold(request);
    return 0;
}

void lgi_detectors_release(struct lock *lock, bool shared, bool is_last)
{
    WATCH_SCOPE(WATCHED);
    /* The store that frees the lock comes after the publish, and the next holder may reuse it. */
    lgi_shadow_hide(lock, sizeof *lock);
    if (is_last)
        withdraw_hold(lock);
    /* Also if it is not the last, which another thread may make. */
    lgi_detectors_publish(tag_of(lock, shared ? READERS : WRITERS));
}

static void forget_in_valgrind(struct lock *lock)
{
#ifdef HAVE_VALGRIND
    if (runs_under(TOOL_DRD)) {
        VALGRIND_HG_CLEAN_MEMORY(lock, sizeof *lock);
        return;
    }
    ANNOTATE_RWLOCK_DESTROY(tag_of(lock, HELGRIND_MUTEX)); /* unwatched, so it need not exist */
    ANNOTATE_HAPPENS_BEFORE_FORGET_ALL(tag_of(lock, WRITERS));
    ANNOTATE_HAPPENS_BEFORE_FORGET_ALL(tag_of(lock, READERS));
#endif
    (void)lock;
}

void lgi_detectors_forget(struct lock *lock)
{
    withdraw_hold(lock); /* fork handlers initialise a lock that they hold */
    if (runs_under(TOOL_TSAN)) {
        __tsan_mutex_destroy(lock, 0);
        __tsan_mutex_destroy(tag_of(lock, WRITERS), 0);
        __tsan_mutex_destroy(tag_of(lock, READERS), 0);
    } else {
        forget_in_valgrind(lock);
    }
}

void lgi_detectors_destroy(struct lock *lock)
{
    receive_from_holders(lock, false);
    lgi_detectors_forget(lock);
    lgi_shadow_show(lock, sizeof *lock);
}
