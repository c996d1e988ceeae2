/*
 * A plain pthread program with a common bug: an early error returns without the unlock, and the
 * next thread that wants the lock waits for ever. Run it under lg-run.
 */
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static long queued_pages;

static __attribute__((noinline)) int submit(long pages)
{
    pthread_mutex_lock(&queue_lock);
    if (pages <= 0)
        return -1; /* the bug */
    queued_pages += pages;
    pthread_mutex_unlock(&queue_lock);
    return 0;
}

static void *print_queue(void *unused)
{
    pthread_setname_np(pthread_self(), "printer");
    puts("printer: looking at the queue");
    pthread_mutex_lock(&queue_lock);
    printf("printer: printed %ld pages\n", queued_pages);
    pthread_mutex_unlock(&queue_lock);
    return unused;
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    pthread_setname_np(pthread_self(), "clerk");
    if (submit(0) != 0)
        puts("clerk: turned down an empty job");

    pthread_t printer;
    if (pthread_create(&printer, NULL, print_queue, NULL) != 0)
        return 2;
    pthread_join(printer, NULL);
    return 0;
}
