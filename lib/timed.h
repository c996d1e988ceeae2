/*
 * Deadlines for protocols whose waiters cannot leave the queue: a timed acquire keeps trying. A
 * busy queue is never empty, so after a while it closes the lock's gate, where blocking acquires
 * then wait instead of queueing, until the queue has drained and the try succeeds.
 */
#ifndef LG_TIMED_H
#define LG_TIMED_H

#include "lock.h"

/* False for an unknown clock or a bad timespec. */
bool lgi_deadline_from(clockid_t clock, const struct timespec *time, struct deadline *deadline);

int lgi_try_until(struct lock *lock, protocol_step *try, void *state, struct context *me,
                  const struct deadline *deadline);
void lgi_pass_gate(struct lock *lock, struct context *me);

#endif
