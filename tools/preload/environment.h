#ifndef PRELOAD_ENVIRONMENT_H
#define PRELOAD_ENVIRONMENT_H

/* Fills in `policy`, and joins lg-run's session if there is one. */
void environment_read(void);

#endif
