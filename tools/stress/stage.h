/*
 * Some misuses need the lock to be free, or to be held by another thread, and on one CPU luck would
 * seldom see to it. So one worker at a time may claim the stage and direct the others:
 *
 *   OPEN -> CLAIMED -> CLEARING --------------------------------> OPEN
 *                   -> WANTS_WRITER or WANTS_READER -> OCCUPIED -> OPEN
 *
 * The stage uses pthreads, so that it does not rest on the lock under test.
 */
#ifndef STRESS_STAGE_H
#define STRESS_STAGE_H

#include <pthread.h>
#include <stdatomic.h>

#include "library.h"

enum stage_state { OPEN, CLAIMED, CLEARING, WANTS_WRITER, WANTS_READER, OCCUPIED, CLOSED };

struct stage {
    _Atomic enum stage_state state; /* written under the mutex */
    _Atomic uint64_t opens_at;
    pthread_mutex_t mutex;
    pthread_cond_t director_cue, cast_cue;
    unsigned present, aside; /* threads that have not left; those of them that hold nothing */
    uint64_t scene, claimed_at;
};

void stage_init(struct stage *stage, unsigned threads);

/* For the director. Scenes are spaced out to a tenth of the time, unless the claim insists. */
bool stage_claim(struct stage *stage, bool insist);
/* Returns when every other thread stands aside. */
void stage_clear(struct stage *stage);
/* Returns when another thread holds the lock and stays; false if all the others have left. */
bool stage_summon_holder(struct stage *stage, enum mode mode);
void stage_end_scene(struct stage *stage);
void stage_close(struct stage *stage);

/* For the others, before each acquire: stands aside if told to, and returns the mode to take. */
enum mode stage_before_round(struct stage *stage, enum mode preferred);
/* While holding the lock: stays there for a scene, if one wants a holder in this mode. */
void stage_while_holding(struct stage *stage, enum mode mode);
/* Stands aside until a holder is wanted. False when the stage has closed. */
bool stage_await_summons(struct stage *stage);
void stage_leave(struct stage *stage);

#endif
