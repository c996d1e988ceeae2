/* Cuts a failed sequence down to the steps that it needs to fail in the same way. */
#ifndef SEQUENCES_SHORTEN_H
#define SEQUENCES_SHORTEN_H

#include "play.h"

void shorten(struct record *failed);

#endif
