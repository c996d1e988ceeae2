/* The threads that futex locks name: the caller's own claim, and what has become of another's. */
#ifndef LG_CLAIMANT_H
#define LG_CLAIMANT_H

#include "futex-lock.h"
#include "thread.h"

/* Small, as struct thread is. All of it is void in a later generation. */
struct claimant {
    uint32_t generation;
    uint32_t random_mark, robust_mark; /* for process-shared locks; 0 until needed */
    uint32_t recent_control;           /* the last one given to lgi_claimant_self */
};

extern INTERNAL THREAD_LOCAL struct claimant lgi_claimant;

/* If so, known_claim is what lgi_claimant_self would return. */
static inline bool is_recent_control(uint32_t control)
{
    return control == lgi_claimant.recent_control && lgi_claimant.generation == lgi_generation;
}

static inline union claim known_claim(uint32_t control)
{
    uint32_t mark = lgi_self.id; /* which the thread keeps through a fork, and so its holds */
    if (has_flag(control, LG_PROCESS_SHARED))
        mark = has_flag(control, LG_ROBUST) ? lgi_claimant.robust_mark : lgi_claimant.random_mark;
    return (union claim){{.futex = (uint32_t)lgi_self.tid, .mark = mark}};
}

/* What the calling thread writes into a lock that it may use, with this control word. */
union claim lgi_claimant_self(uint32_t control);
bool lgi_claimant_is_self(union claim claim, uint32_t control);

/* The holder's thread id, which differs from the claim's if the hold came through a fork. */
uint32_t lgi_claimant_tid(union claim claim, uint32_t control);
/* For a claim that is not the caller's, with its thread id up to date. False if in doubt. */
bool lgi_claimant_is_gone(union claim claim, uint32_t control);

/* The caller's pid namespace, in the bits that a control word has for it. 0 if unknown. */
uint32_t lgi_claimant_namespace(void);

/* A number that other threads and processes are unlikely to choose. It is no secret. */
uint32_t lgi_claimant_random(void);

#endif
