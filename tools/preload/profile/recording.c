#include "recording.h"

struct profile *profile;
uint64_t profile_process;
