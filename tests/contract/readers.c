/* Read holds in honest use. */
#include "locks.h"

TEST(readers_share_and_keep_writers_out, "shared", "quick")
{
    static lock_call *const forms[] = {lg_acquire_shared, lg_try_acquire_shared, read_briefly};
    lg_lock_t *lock = lock_new(0);
    struct actor *readers[LENGTH(forms)];
    for (size_t i = 0; i < LENGTH(forms); i++) {
        readers[i] = actor_new();
        OK(BY(readers[i], forms[i], lock));
        REQUIRE(BY(readers[i], holds, lock) && !lg_is_held(lock));
    }
    for (size_t i = 0; i < LENGTH(forms); i++) {
        EXPECT(lg_try_acquire(lock), EBUSY);
        EXPECT(acquire_briefly(lock), ETIMEDOUT);
        OK(try_read_visit(lock)); /* a writer that gave up keeps nobody out */
        EXPECT(lg_destroy(lock), EBUSY);
        OK(BY(readers[i], lg_release_shared, lock));
    }
    lock_end(lock);
}

TEST(write_release_lets_in_all_waiting_readers, "shared", "quick")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *readers[6];
    OK(lg_acquire(lock));
    EXPECT(ELSEWHERE(lg_try_acquire_shared, lock), EBUSY);
    for (size_t i = 0; i < LENGTH(readers); i++)
        readers[i] = BLOCKED(i % 3 == 2 ? read_patiently : lg_acquire_shared, lock);
    OK(lg_release(lock));
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(finish(readers[i]));
    for (size_t i = 0; i < LENGTH(readers); i++)
        OK(BY(readers[i], lg_release_shared, lock));
    lock_end(lock);
}

TEST(reader_reads_again_past_a_waiting_writer, "shared", "quick")
{
    static lock_call *const writes[] = {lg_acquire, acquire_patiently};
    lg_lock_t *lock = lock_new(0);
    for (size_t i = 0; i < LENGTH(writes); i++) {
        OK(lg_acquire_shared(lock));
        struct actor *writer = BLOCKED(writes[i], lock);
        OK(lg_acquire_shared(lock));
        OK(lg_try_acquire_shared(lock));
        OK(read_patiently(lock));
        for (int held = 4; held > 0; held--) {
            STILL_BLOCKED(writer);
            OK(lg_release_shared(lock));
        }
        OK(finish(writer));
        OK(BY(writer, lg_release, lock));
    }
    lock_end(lock);
}

TEST(change_of_mode_is_a_deadlock, "shared", "quick")
{
    for (unsigned flags = 0; flags <= LG_RECURSIVE; flags++) {
        lg_lock_t *lock = lock_new(flags);
        OK(lg_acquire_shared(lock));
        EXPECT(lg_acquire(lock), EDEADLK);
        EXPECT(acquire_patiently(lock), EDEADLK);
        EXPECT(lg_try_acquire(lock), EBUSY);
        OK(lg_release_shared(lock));
        OK(lg_acquire(lock));
        EXPECT(lg_acquire_shared(lock), EDEADLK);
        EXPECT(read_patiently(lock), EDEADLK);
        EXPECT(lg_try_acquire_shared(lock), EBUSY);
        OK(lg_release(lock));
        lock_end(lock);
    }
}

/* More readers, and more locks, than a table of readers has rows and columns. */
TEST(writer_sees_the_last_of_many_readers, "shared", "heavy")
{
    lg_lock_t *locks[12];
    struct actor *readers[24];
    for (size_t l = 0; l < LENGTH(locks); l++)
        locks[l] = lock_new(0);
    for (size_t r = 0; r < LENGTH(readers); r++) {
        readers[r] = actor_new();
        for (size_t l = 0; l < LENGTH(locks); l++)
            OK(BY(readers[r], read_often_and_stay, locks[l]));
    }
    for (size_t l = 0; l < LENGTH(locks); l++) {
        for (size_t r = 0; r < LENGTH(readers); r++) {
            EXPECT(lg_try_acquire(locks[l]), EBUSY);
            OK(BY(readers[(r + 2 * l) % LENGTH(readers)], lg_release_shared, locks[l]));
        }
        lock_end(locks[l]);
    }
}

TEST(waiting_writer_stops_new_readers, "rw c-rw-np c-rw-wp", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(read_often_and_stay(lock));
    struct actor *writer = BLOCKED(lg_acquire, lock);
    struct actor *reader = BLOCKED(read_visit, lock);
    OK(lg_release_shared(lock));
    OK(finish(writer));
    STILL_BLOCKED(reader);
    OK(BY(writer, lg_release, lock));
    OK(finish(reader));
    lock_end(lock);
}

TEST(preferred_reader_passes_a_waiting_writer, "c-rw-rp", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_acquire_shared(lock));
    struct actor *writer = BLOCKED(visit, lock);
    OK(ELSEWHERE(read_visit, lock));
    OK(lg_release_shared(lock));
    OK(finish(writer));
    lock_end(lock);
}

TEST(preferred_writer_passes_a_waiting_reader, "c-rw-wp", "")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_acquire(lock));
    struct actor *reader = BLOCKED(lg_acquire_shared, lock), *writer = BLOCKED(visit, lock);
    OK(lg_release(lock));
    OK(finish(writer));
    OK(finish(reader));
    OK(BY(reader, lg_release_shared, lock));
    lock_end(lock);
}
