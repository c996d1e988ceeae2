/* What passes between lg-run and a watched program, which may have overwritten any of it. */
#ifndef FUZZ_MESSAGES_H
#define FUZZ_MESSAGES_H

#include <stdbool.h>

bool garbled_incident(void);
bool garbled_invitation(void);

#endif
