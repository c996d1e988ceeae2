/* Gives SQLite lockguard's locks. Copy this file and sqlite-locks.c into your program. */
#ifndef SQLITE_LOCKS_H
#define SQLITE_LOCKS_H

/* Call it before any other function of SQLite. Returns SQLITE_OK, or SQLITE_MISUSE if too late. */
int sqlite_use_lockguard(void);

#endif
