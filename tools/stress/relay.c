#include "relay.h"

#include <errno.h>
#include <stdlib.h>

#include "errors.h"

enum { CAPACITY = 16 };

struct relay {
    struct worker *releaser;
    pthread_mutex_t mutex;
    pthread_cond_t passed_one, released_one;
    uint64_t passed, released;
    struct hold ring[CAPACITY];
    bool stopping;
};

static void *release_holds(void *argument)
{
    struct relay *relay = argument;

    pthread_mutex_lock(&relay->mutex);
    while (!relay->stopping || relay->released < relay->passed) {
        if (relay->released == relay->passed) {
            pthread_cond_wait(&relay->passed_one, &relay->mutex);
            continue;
        }
        struct hold hold = relay->ring[relay->released % CAPACITY];
        pthread_mutex_unlock(&relay->mutex);
        hold_end(relay->releaser, &hold);
        pthread_mutex_lock(&relay->mutex);
        relay->released++;
        pthread_cond_broadcast(&relay->released_one);
    }
    pthread_mutex_unlock(&relay->mutex);
    return NULL;
}

struct relay *relay_start(struct worker *releaser)
{
    struct relay *relay = malloc(sizeof *relay);

    if (!relay)
        trouble("cannot start the releasing thread", ENOMEM);
    *relay = (struct relay){
        .releaser = releaser,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .passed_one = PTHREAD_COND_INITIALIZER,
        .released_one = PTHREAD_COND_INITIALIZER,
    };
    int error = pthread_create(&releaser->thread, NULL, release_holds, relay);
    if (error)
        trouble("cannot start the releasing thread", error);
    return relay;
}

void relay_pass(struct relay *relay, const struct hold *hold)
{
    pthread_mutex_lock(&relay->mutex);
    while (relay->passed - relay->released == CAPACITY)
        pthread_cond_wait(&relay->released_one, &relay->mutex);
    relay->ring[relay->passed++ % CAPACITY] = *hold;
    pthread_cond_signal(&relay->passed_one);
    pthread_mutex_unlock(&relay->mutex);
}

void relay_drain(struct relay *relay)
{
    pthread_mutex_lock(&relay->mutex);
    while (relay->released < relay->passed)
        pthread_cond_wait(&relay->released_one, &relay->mutex);
    pthread_mutex_unlock(&relay->mutex);
}

void relay_stop(struct relay *relay)
{
    pthread_mutex_lock(&relay->mutex);
    relay->stopping = true;
    pthread_cond_signal(&relay->passed_one);
    pthread_mutex_unlock(&relay->mutex);
    pthread_join(relay->releaser->thread, NULL);
    free(relay);
}
