/* Built without libdw: reports give module and offset. */
#include "debuginfo.h"

size_t debuginfo_frames(const char *path, uint64_t offset, struct frame *frames, size_t room)
{
    (void)path;
    (void)offset;
    (void)frames;
    (void)room;
    return 1;
}

char *debuginfo_variable(const char *path, uint64_t offset)
{
    (void)path;
    (void)offset;
    return NULL;
}
