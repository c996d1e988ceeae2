/* What happens after a refusal: who held the lock, and the handler, log line or abort. */
#include "request.h"

#include "base/memory.h"
#include "detectors.h"
#include "file.h"
#include "settings.h"
#include "site.h"

#include <stdlib.h>

/* Never changed or freed, so that a report reads a matching pair without a lock. */
struct handler {
    lg_misuse_handler_t function;
    void *data;
    struct handler *older;
};

static _Atomic(struct handler *) known_handlers, current_handler;

static struct handler *handler_for(lg_misuse_handler_t function, void *data)
{
    struct handler *handler = LOAD(&known_handlers, acquire); /* pairs with the CAS below */
    for (; handler; handler = handler->older)
        if (handler->function == function && handler->data == data)
            return handler;
    if (!(handler = lgi_alloc(sizeof *handler)))
        return NULL;
    handler->function = function;
    handler->data = data;
    do
        handler->older = LOAD(&known_handlers, relaxed);
    while (!CAS(&known_handlers, handler->older, handler, release)); /* pairs with the load above */
    return handler;
}

int lg_set_misuse_handler(lg_misuse_handler_t handler, void *data)
{
    WATCH_SCOPE(UNWATCHED);
    notice_fork();
    struct handler *pair = handler ? handler_for(handler, data) : NULL;
    if (handler && !pair)
        return ENOMEM;
    if (pair && runs_under(RACE_DETECTORS))
        lgi_detectors_publish(pair);
    STORE(&current_handler, pair, release); /* pairs with report */
    return 0;
}

static bool is_held(struct lock *lock, uint32_t control)
{
    if (!is_bound(control))
        return false;
    const struct protocol *protocol = protocol_of(control);
    return protocol->occupancy(state_of(lock, protocol)) == LOCK_HELD;
}

/* Holders do not write their name into the lock, so this searches their records. */
static pid_t holder_of(struct lock *lock, uint32_t control)
{
    uint32_t owner = names_its_owner(control) ? LOAD(&lock->adaptive.owner, relaxed) : 0;
    if (owner & THREAD_ID_BIT)
        return lgi_thread_tid_of(owner);
    const struct hold *hold;
    for (uint32_t id = 1; (hold = lgi_hold_by_id(id)); id++)
        if (LOAD(&hold->lock, relaxed) == lock && is_hold_of(hold, control))
            return (pid_t)LOAD(&hold->tid, relaxed);
    return 0;
}

static void add_thread(struct text *line, pid_t tid)
{
    lgi_text_add(line, "thread ");
    lgi_text_add_decimal(line, (uint32_t)tid);
    char name[THREAD_NAME_SIZE];
    if (lgi_file_thread_name(tid, name)) {
        lgi_text_add(line, " (");
        lgi_text_add_escaped(line, name);
        lgi_text_add(line, ")");
    }
}

static void add_cause(struct text *line, const lg_misuse_t *misuse, bool shared)
{
    if (misuse->kind == LG_MISUSE_FREE_LOCK) {
        lgi_text_add(line, " is not held");
    } else if (misuse->kind == LG_MISUSE_WRONG_MODE) {
        lgi_text_add(line, shared ? " is held for writing" : " is held for reading");
    } else if (misuse->holder && misuse->holder != misuse->caller) {
        lgi_text_add(line, " is held by ");
        add_thread(line, misuse->holder);
    } else {
        lgi_text_add(line, " has another holder");
    }
}

static NOINLINE void log_misuse(const lg_misuse_t *misuse, const char *algorithm, bool shared)
{
    struct text line = LOCAL_TEXT(LONGEST_LINE);
    lgi_text_add(&line, "lockguard: refused ");
    lgi_text_add(&line, misuse->function);
    lgi_text_add(&line, " by ");
    add_thread(&line, misuse->caller);
    lgi_text_add(&line, ": ");
    lgi_text_add(&line, algorithm);
    lgi_text_add(&line, " lock ");
    lgi_text_add_hex(&line, (uintptr_t)misuse->lock);
    add_cause(&line, misuse, shared);
    lgi_text_add(&line, ", at ");
    lgi_site_describe(&line, misuse->call_site);
    lgi_text_print(&line);
}

static void call_handler(struct handler *handler, const lg_misuse_t *misuse)
{
    struct handler pair = *handler;
    WATCH_SCOPE(WATCHED);
    if (runs_under(RACE_DETECTORS))
        lgi_detectors_receive(handler);
    pair.function(misuse, pair.data);
}

static void report(const struct request *request)
{
    WATCH_SCOPE(UNWATCHED);
    struct handler *handler = LOAD(&current_handler, acquire); /* see lg_set_misuse_handler */
    enum on_misuse action = lgi_settings()->on_misuse;
    bool logs = !handler && action != ON_MISUSE_QUIET &&
                (action == ON_MISUSE_ABORT || lgi_site_is_new(request->call_site));
    if (!handler && !logs)
        return;

    uint32_t control = control_of(request->lock);
    lg_misuse_t misuse = {
        .size = sizeof misuse,
        .kind = LG_MISUSE_FREE_LOCK,
        .function = request->function,
        .lock = (const lg_lock_t *)request->lock,
        .context = request->context,
        .caller = lgi_self.tid ? lgi_self.tid : lgi_thread_tid(),
        .call_site = request->call_site,
    };
    if (request->wrong_mode_of || is_held(request->lock, control)) {
        misuse.kind = request->wrong_mode_of ? LG_MISUSE_WRONG_MODE : LG_MISUSE_OTHER_HOLDER;
        misuse.holder =
            request->wrong_mode_of ? request->wrong_mode_of : holder_of(request->lock, control);
    }
    if (handler)
        call_handler(handler, &misuse);
    else
        log_misuse(&misuse, lgi_lock_protocol(is_bound(control) ? control : 0)->info.name,
                   request->shared);
    if (action == ON_MISUSE_ABORT)
        abort();
}

int lgi_report_refusal(const struct request *request, int error)
{
    if (error == EPERM) {
        int saved = errno;
        report(request);
        errno = saved;
    }
    return error;
}
