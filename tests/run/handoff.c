/* Locks that are passed between threads on purpose. Each expects that to work. */
#include "scenario.h"

static pthread_mutex_t baton = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t shelf = PTHREAD_RWLOCK_INITIALIZER;

/* The lock must come free, and once free must refuse its first holder too. */
static void relay(lock_step *acquire, lock_step *try, lock_step *release, void *lock)
{
    for (int lap = 0; lap < 3; lap++) {
        OK(acquire(lock));
        OK(in_other_thread(release, lock));
        OK(in_other_thread(acquire, lock));
        OK(release(lock));
    }
    OK(try(lock));
    OK(release(lock));
    EXPECT(release(lock) == EPERM);
}

SCENARIO(handoff_mutex)
{
    relay(mutex_lock, mutex_try, mutex_unlock, &baton);
}

SCENARIO(handoff_read)
{
    relay(read_lock, write_try, rw_unlock, &shelf);
}

SCENARIO(handoff_write)
{
    relay(write_lock, write_try, rw_unlock, &shelf);
}

SCENARIO(handoff_spin)
{
    pthread_spinlock_t lock;
    OK(pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE));
    relay(spin_lock, spin_try, spin_unlock, (void *)&lock);
}

static void *give_back(void *lock)
{
    OK(pthread_mutex_unlock(lock));
    return NULL;
}

SCENARIO(handoff_as_semaphore)
{
    pthread_t thread;
    OK(pthread_mutex_lock(&baton));
    OK(pthread_create(&thread, NULL, give_back, &baton));
    OK(pthread_mutex_lock(&baton));
    OK(pthread_join(thread, NULL));
    OK(pthread_mutex_unlock(&baton));
}

/* The first reader must still be able to leave, whichever hold the hand-off was taken to end. */
SCENARIO(handoff_beside_reader)
{
    struct keeper first, second;
    keeper_start(&first, read_lock, rw_unlock, &shelf);
    keeper_start(&second, read_lock, NULL, &shelf);
    OK(pthread_rwlock_unlock(&shelf));
    keeper_stop(&first);
    keeper_stop(&second);
    OK(pthread_rwlock_trywrlock(&shelf));
}
