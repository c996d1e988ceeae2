/* What is known of each address in one schedule: finds data races and uses of dead memory. */
#ifndef MODEL_CELLS_H
#define MODEL_CELLS_H

#include "schedule.h"

struct access {
    size_t time; /* on the clock of the thread that made it; 0: none */
    const void *code;
    const struct site *site; /* the access itself if `code` is NULL, else the last before it */
};

struct cell {
    const volatile void *address;
    struct atomic *atomic;
    bool atomic_is_current; /* no plain write came after its first use */
    bool dead;              /* freed, or on the stack of a call that has returned */
    bool written;
    uint8_t size;
    unsigned writer;
    uint64_t first_content, order;
    struct cell *next_on_stack;
    /* An atomic access counts as a read: it conflicts with a plain write only. */
    struct access write, reads[MAX_THREADS];
};

struct cell *cell_at(const volatile void *address);
void cell_check(struct cell *cell, bool is_write, const void *code);
/* Whatever another thread does to the memory must happen before these two. */
void cells_free(const void *block, size_t size);
void cells_leave_stack(const void *frame); /* all that is deeper than `frame` */
/* Also takes back all plain writes, so that the library's static variables start afresh. */
void cells_restart(void);

#endif
