#include "exits.h"

#include "holds.h"
#include "self.h"
#include "tracking/track.h"
#include "waiting.h"

static void end_round(void *unused)
{
    (void)unused;
    static THREAD_LOCAL unsigned rounds;
    if (++rounds == 1)
        holds_begin_exit();
    if (rounds < LAST_ROUND) {
        self_watch_exit();
    } else {
        self_mark_ended();
        waiting_at_exit();
        track_end_thread();
    }
}

void exits_set_up(void)
{
    self_set_up(end_round);
}
