/*
 * Plays a lock program: actors LOCKS THREAD... LOCKS has a letter of locks.c for each lock. A
 * THREAD is steps with spaces between, each a letter of play() and mostly a number. The first is
 * the main thread, which at its end waits for the others without joining them. They start at once,
 * or at its step Y.
 */
#include "locks.h"

#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST = 400 };

static const char *kinds;
static char **scripts;
static union any_lock locks[MOST];
static pthread_t threads[MOST];
static sem_t finished[MOST];
static pthread_barrier_t meeting;
static long thread_count, wanted_in_handler;

static void want_in_handler(int number)
{
    (void)number;
    OK(perform(kinds[wanted_in_handler], TAKE, &locks[wanted_in_handler])); /* "handler" */
    usleep(1500000);
    OK(perform(kinds[wanted_in_handler], RELEASE, &locks[wanted_in_handler]));
}

static void await(long thread)
{
    OK(sem_wait(&finished[thread]));
    OK(sem_post(&finished[thread]));
}

/* The child goes on, and the parent ends as it does. */
static void split(void)
{
    int status = 0;
    pid_t child = fork();
    if (child == 0)
        return;
    EXPECT(waitpid(child, &status, 0) == child);
    _exit(WEXITSTATUS(status));
}

/* As Ctrl-Z and, so many milliseconds later, fg would. */
static void stop_for(long milliseconds)
{
    pid_t parent = getpid(), child = fork();
    if (child == 0) {
        OK(kill(parent, SIGSTOP));
        usleep((useconds_t)milliseconds * 1000);
        _exit(kill(parent, SIGCONT));
    }
    EXPECT(waitpid(child, NULL, 0) == child);
}

/* Takes a process-shared mutex at one address, and releases it at another. */
static void use_two_views(void)
{
    size_t size = sizeof(pthread_mutex_t);
    void *one = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    void *other = mremap(one, 0, size, MREMAP_MAYMOVE);
    pthread_mutexattr_t attributes;
    EXPECT(other != MAP_FAILED);
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutex_init(one, &attributes));
    OK(pthread_mutex_lock(one));
    OK(pthread_mutex_unlock(other));
}

static void play_on_lock(char step, char kind, union any_lock *lock)
{
    if (step == 'L' || step == 'R')
        OK(perform(kind, step == 'L' ? TAKE : READ, lock) % EOWNERDEAD); /* "take" */
    else if (step == 'l' || step == 'r')
        OK(perform(kind, step == 'l' ? TAKE : READ, lock) % EOWNERDEAD); /* "want" */
    else if (step == 'T' || step == 'D')
        perform(kind, step == 'T' ? TRY : TIMED, lock); /* "try" */
    else if (step == 'U' || step == 'V')
        OK(perform(kind, step == 'U' ? RELEASE : RELEASE_READ, lock)); /* "release" */
    else if (step == 'u')
        perform(kind, RELEASE, lock); /* "stray" */
    else if (step == 'X' || step == 'I')
        perform(kind, step == 'X' ? DESTROY : INIT, lock); /* "reset" */
    else if (step == 'C')
        perform(kind, AWAIT_SIGNAL, lock); /* "condition" */
    else if (step == 'Z')
        memset(lock, 0, sizeof *lock);
    else if (step == 'K')
        memcpy(lock + 1, lock, sizeof *lock);
    else
        abort();
}

static void *act(void *index);

static void start_others(void)
{
    for (intptr_t i = 1; i < thread_count; i++)
        OK(pthread_create(&threads[i], NULL, act, (void *)i));
    pthread_barrier_wait(&meeting);
}

static void play(char step, long number)
{
    if (step == 'B') {
        pthread_barrier_wait(&meeting);
    } else if (step == 'A') {
        await(number);
    } else if (step == 'J') {
        OK(pthread_join(threads[number], NULL)); /* "join" */
    } else if (step == 'N') {
        OK(pthread_cancel(threads[number]));
    } else if (step == 'S') {
        usleep((useconds_t)number * 1000);
    } else if (step == 'P') {
        pause();
    } else if (step == 'F') {
        split();
    } else if (step == 'Y') {
        start_others();
    } else if (step == 'M') {
        use_two_views();
    } else if (step == 'Q') {
        stop_for(number);
    } else if (step == 'E') {
        exit(0);
    } else if (step == 'H' || step == 'G') { /* in this thread, or in thread 1 */
        wanted_in_handler = number;
        OK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = want_in_handler}, NULL));
        OK(pthread_kill(step == 'H' ? pthread_self() : threads[1], SIGUSR1));
    } else {
        play_on_lock(step, kinds[number], &locks[number]);
    }
}

static void *act(void *index)
{
    if (index != NULL)
        pthread_barrier_wait(&meeting);
    for (char *at = scripts[(intptr_t)index]; *at != '\0'; at += strspn(at, " ")) {
        char step = *at++;
        play(step, *at >= '0' && *at <= '9' ? strtol(at, &at, 10) : 0);
    }
    OK(sem_post(&finished[(intptr_t)index]));
    return NULL;
}

int main(int argc, char **argv)
{
    thread_count = argc - 2;
    EXPECT(thread_count >= 1 && thread_count <= MOST && strlen(argv[1]) < MOST);
    kinds = argv[1];
    scripts = argv + 2;
    for (size_t i = 0; kinds[i] != '\0'; i++)
        perform(kinds[i], INIT, &locks[i]);
    OK(pthread_barrier_init(&meeting, NULL, (unsigned)thread_count));
    threads[0] = pthread_self();
    for (long i = 0; i < thread_count; i++)
        OK(sem_init(&finished[i], 0, 0));
    if (strchr(scripts[0], 'Y') == NULL)
        start_others();
    act(0);
    for (long i = 1; i < thread_count; i++)
        await(i);
    return 0;
}
