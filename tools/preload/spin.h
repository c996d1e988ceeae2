#ifndef PRELOAD_SPIN_H
#define PRELOAD_SPIN_H

void spin_set_up(void);

#endif
