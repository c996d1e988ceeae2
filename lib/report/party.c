#include "party.h"

#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* After `unshare --pid`, /proc may still number threads as the outer namespace does. */
static bool proc_has_our_numbers(void)
{
    char shown[16] = "";
    struct text own = LOCAL_TEXT(16);
    lgi_text_add_decimal(&own, (uint32_t)getpid());
    return readlink("/proc/self", shown, sizeof shown - 1) > 0 && strcmp(shown, own.buffer) == 0;
}

struct party lgi_party_of(pid_t tid)
{
    struct party party = {.tid = tid};
    if (tid == syscall(SYS_gettid))
        prctl(PR_GET_NAME, party.name);
    else if (tid > 0 && proc_has_our_numbers())
        lgi_file_thread_name(tid, party.name);
    return party;
}
