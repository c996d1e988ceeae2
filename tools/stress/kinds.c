#include "kinds.h"

const struct kind_info kinds[KIND_COUNT] = {
    [KIND_FREE] = {"free", "release of a free lock", 0},
    [KIND_DOUBLE] = {"double", "a second release of one hold", 0},
    [KIND_OTHER] = {"other", "release of another thread's hold", NEEDS_HOLDER | NEEDS_OWNER_CHECK},
    [KIND_WRONG_LOCK] = {"wrong-lock", "release of one lock by the holder of another", 0},
    [KIND_FAILED_TRY] = {"failed-try", "release after a try that failed",
                         NEEDS_HOLDER | NEEDS_OWNER_CHECK},
    [KIND_READ_OTHER] = {"read-other", "read release of another thread's read hold",
                         NEEDS_READERS | NEEDS_HOLDER | NEEDS_OWNER_CHECK},
    [KIND_READ_DOUBLE] = {"read-double", "a second release of one read hold", NEEDS_READERS},
    [KIND_READ_OF_WRITE] = {"read-of-write", "read release of a write hold",
                            NEEDS_READERS | NEEDS_OWNER_CHECK},
    [KIND_WRITE_OF_READ] = {"write-of-read", "write release of a read hold",
                            NEEDS_READERS | NEEDS_OWNER_CHECK},
};

unsigned kinds_needing(unsigned needs)
{
    unsigned set = 0;

    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        if (kinds[kind].needs & needs)
            set |= KIND_BIT(kind);
    return set;
}
