#include "environment.h"

#include "lib/settings.h"
#include "preload.h"
#include "session.h"

#include <stdlib.h>

struct policy policy;

static bool is_on(const char *variable)
{
    static const char *const words[] = {"1", "on", "yes", "true", "", "0", "off", "no", "false"};
    enum { WORDS_FOR_ON = 4 };
    const char *value = secure_getenv(variable);
    if (value == NULL)
        return false;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (lgi_value_is(value, words[i]))
            return i < WORDS_FOR_ON;

    struct text line = LOCAL_TEXT(160);
    lgi_text_add(&line, "lg-run: ignoring ");
    lgi_text_add(&line, variable);
    lgi_text_add(&line, "; valid values: 1, on, yes, true, 0, off, no, false");
    lgi_text_print(&line);
    return false;
}

void environment_read(void)
{
    const struct settings *settings = lgi_settings();
    const char *session = secure_getenv(SESSION_VARIABLE);
    policy.check = settings->check;
    policy.quiet = settings->on_misuse == ON_MISUSE_QUIET;
    policy.abort = settings->on_misuse == ON_MISUSE_ABORT;
    policy.allow_handoff = is_on(HANDOFF_VARIABLE);
    policy.json = is_on(JSON_VARIABLE);
    policy.session = session != NULL ? session_attach(session) : NULL;
    policy.handoff_possible = !policy.check || policy.allow_handoff ||
                              (policy.session != NULL && policy.session->allow_rules);
}
