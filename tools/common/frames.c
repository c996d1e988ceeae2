#include "frames.h"

#include <string.h>

static bool has(const char *string, const char *part)
{
    return string != NULL && strstr(string, part) != NULL;
}

bool frame_is_standard(const struct frame *frame)
{
    /* Namespace std in its mangled forms, and the C-like helpers of libstdc++ and libc++. */
    static const char *const prefixes[] = {"_ZNSt",  "_ZNKSt", "_ZSt",
                                           "_ZZNSt", "_ZZSt",  "__libcpp_"};
    const char *symbol = frame->symbol != NULL ? frame->symbol : "";
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(symbol, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return has(symbol, "__gthread_") || has(frame->file, "/include/c++/") ||
           has(frame->mapped, "/libstdc++.so") || has(frame->mapped, "/libc++.so");
}

void frames_keep_a_clue(struct frame *frames, size_t count)
{
    size_t first = 0;
    while (first < count && frames[first].standard)
        first++;
    if (count > 0 && (first == count || has(frames[first].mapped, "/libc.so")))
        frames[0].standard = false;
}
