/* Whether a holder is still there. This makes system calls, and leaves errno alone. */
#ifndef PRELOAD_FATE_H
#define PRELOAD_FATE_H

#include "reporting/sighting.h"

#pragma GCC visibility push(hidden)

/*
 * HOLDER_RUNS, HOLDER_EXITED or HOLDER_LOST_IN_FORK. If a fork has given the holder of `lock` a new
 * id, `*holder` becomes that.
 */
enum holder_fate fate_of(pid_t *holder, lock_address lock);

/* Whether `owner`, which is not the caller's id, may be the id that it had before a fork or exec.
 */
bool fate_is_self(pid_t owner, lock_address lock, bool process_shared);

/* Whether, after an exec, the caller might hold a lock without the new program knowing. */
bool fate_exec_hides_holds(void);

#pragma GCC visibility pop

#endif
