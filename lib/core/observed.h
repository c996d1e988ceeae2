/* Telling lg-run's observer of a call (base/observer.h). */
#ifndef LG_OBSERVED_H
#define LG_OBSERVED_H

#include "base/observer.h"
#include "request.h"

struct observed_call lgi_observed_call(const struct request *request);

/* Call it when a release that ends a hold is accepted. */
static inline void observe_release(const struct request *request, bool shared)
{
    const struct observer *observer = current_observer();
    if (observer) {
        struct observed_call call = lgi_observed_call(request);
        call.flags |= shared ? OBSERVED_READ : 0;
        observer->release(&call);
    }
}

static inline void observe_condition_wait(const void *cond, const struct request *request)
{
    const struct observer *observer = current_observer();
    if (observer && observer->await_signal)
        observer->await_signal(cond, request->function, request->call_site);
}

/* Before lg_init and lg_destroy. It does not read the lock. */
static inline void observe_reset(struct observed_call call)
{
    const struct observer *observer = current_observer();
    if (observer && call.lock)
        observer->reset(&call);
}

#endif
