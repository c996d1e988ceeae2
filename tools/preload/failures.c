#include "failures.h"

#include "reporting/describe.h"
#include "self.h"

#include <errno.h>

THREAD_LOCAL lock_address failures_lock;
static THREAD_LOCAL struct past_call last;

void failures_record(lock_address lock, int error, struct call call)
{
    if (error == EOWNERDEAD) { /* the caller has the lock */
        failures_forget(lock);
        return;
    }
    failures_lock = lock;
    last.call = call;
    last.error = error;
    last.stack.count = 0;
    /* The others are everyday results, and a stack would cost them too much. */
    if (error != EBUSY && error != ETIMEDOUT)
        describe_stack(&last.stack, call.site);
}

const struct past_call *failures_recall(lock_address lock)
{
    if (failures_lock != lock)
        return NULL;
    last.thread = self_tid();
    return &last;
}
