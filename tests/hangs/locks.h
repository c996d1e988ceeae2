/* Every lock that lg-run follows, behind one function. */
#ifndef TESTS_HANGS_LOCKS_H
#define TESTS_HANGS_LOCKS_H

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

#define EXPECT(condition)                                                                          \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : (printf("%s:%d: %s\n", __FILE__, __LINE__, #condition), fflush(stdout), _exit(3)))
#define OK(call) EXPECT((call) == 0)

union any_lock {
    _Alignas(64) char room[64];
};

/* TIMED gives up after 1.5 s. AWAIT_SIGNAL waits on a condition that nobody signals. */
enum operation { INIT, DESTROY, TAKE, READ, TRY, TIMED, RELEASE, RELEASE_READ, AWAIT_SIGNAL };

int perform(char kind, enum operation operation, void *lock);

#endif
