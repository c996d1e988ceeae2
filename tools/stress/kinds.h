/* The kinds of misuse, and what each needs in order to be one. */
#ifndef STRESS_KINDS_H
#define STRESS_KINDS_H

enum kind {
    KIND_FREE,
    KIND_DOUBLE,
    KIND_OTHER,
    KIND_WRONG_LOCK,
    KIND_FAILED_TRY,
    KIND_READ_OTHER,
    KIND_READ_DOUBLE,
    KIND_READ_OF_WRITE,
    KIND_WRITE_OF_READ,
    KIND_COUNT
};

/* Sets of kinds are bit masks. */
#define KIND_BIT(kind) (1U << (kind))
#define ALL_KINDS (KIND_BIT(KIND_COUNT) - 1)

enum {
    NEEDS_READERS = 1,    /* an algorithm with read holds */
    NEEDS_HOLDER = 2,     /* a second thread, which holds the lock meanwhile */
    NEEDS_OWNER_CHECK = 4 /* without the check, the call is a hand-off */
};

struct kind_info {
    const char *name, *summary;
    unsigned needs;
};

extern const struct kind_info kinds[KIND_COUNT];

/* The set of kinds that have any of these needs. */
unsigned kinds_needing(unsigned needs);

#endif
