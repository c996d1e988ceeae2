/* A user's program: one thread acquires, and another releases. Prints what became of the lock. */
#include <lockguard.h>

#include <pthread.h>
#include <stdio.h>

static lg_lock_t lock = LG_LOCK_INITIALIZER;

static void *release(void *error)
{
    *(int *)error = lg_release(&lock);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    int error = 0;
    if (lg_acquire(&lock) || pthread_create(&thread, NULL, release, &error) ||
        pthread_join(thread, NULL))
        return 1;
    puts(error ? "refused" : "handed off");
    /* Either way the lock is as good as new. */
    return (error && lg_release(&lock)) || lg_try_acquire(&lock) || lg_release(&lock);
}
