#include "process.h"
#include "shared.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_named(const lg_lock_t *lock, const char *wanted)
{
    char name[LG_NAME_MAX + 1];
    OK(lg_get_name(lock, name, sizeof name));
    return strcmp(name, wanted) == 0;
}

TEST(name_is_copied_and_lasts_through_use, "all", "quick")
{
    lg_lock_t *lock = lock_new(0);
    char name[] = "accounts";
    REQUIRE(is_named(lock, ""));
    OK(lg_set_name(lock, name));
    name[0] = 'x';
    work_out(lock, 2, 20);
    REQUIRE(is_named(lock, "accounts"));
    OK(lg_acquire(lock));
    OK(lg_set_name(lock, "renamed while held"));
    OK(lg_release(lock));
    REQUIRE(is_named(lock, "renamed while held"));
    OK(lg_set_name(lock, NULL));
    REQUIRE(is_named(lock, ""));
    lock_end(lock);
}

TEST(names_of_every_length_fit_and_a_longer_one_changes_nothing, "once", "quick")
{
    lg_lock_t lock = LG_LOCK_INITIALIZER;
    char name[LG_NAME_MAX + 2] = "";
    for (size_t length = 1; length <= LG_NAME_MAX; length++) {
        name[length - 1] = (char)length;
        OK(lg_set_name(&lock, name));
        REQUIRE(is_named(&lock, name));
    }
    name[LG_NAME_MAX] = 'x';
    EXPECT(lg_set_name(&lock, name), ERANGE);
    name[LG_NAME_MAX] = '\0';
    EXPECT(lg_get_name(&lock, name, LG_NAME_MAX), ERANGE);
    REQUIRE(is_named(&lock, name));
    EXPECT(lg_get_name(&lock, NULL, 1), EINVAL);
    OK(lg_destroy(&lock));
    EXPECT(lg_set_name(&lock, "gone"), EINVAL);
    EXPECT(lg_get_name(&lock, name, sizeof name), EINVAL);
    EXPECT(lg_set_name(NULL, "none"), EINVAL);
}

TEST(later_lock_at_the_address_has_no_name, "once", "quick")
{
    const lg_lock_t statics[] = {LG_LOCK_INITIALIZER, LG_RECURSIVE_INITIALIZER,
                                 LG_RWLOCK_INITIALIZER};
    const unsigned flags[] = {0, LG_RECURSIVE, LG_ROBUST, LG_PROCESS_SHARED | LG_RECURSIVE};
    const size_t kinds = LENGTH(statics) + LENGTH(flags);
    lg_lock_t lock;
    for (size_t i = 0; i < 2 * kinds * kinds; i++) {
        size_t kind = i % 2 ? i / 2 % kinds : i / 2 / kinds; /* each after each */
        if (kind < LENGTH(statics))
            lock = statics[kind];
        else
            OK(lg_init(&lock, NULL, flags[kind - LENGTH(statics)]));
        REQUIRE(is_named(&lock, ""));
        OK(visit(&lock));
        REQUIRE(is_named(&lock, ""));
        OK(lg_set_name(&lock, "earlier"));
        OK(lg_acquire(&lock));
        bool again = lg_try_acquire(&lock) == 0;
        REQUIRE(is_named(&lock, "earlier"));
        OK(lg_release(&lock));
        OK(again ? lg_release(&lock) : 0);
    }
}

static int make_anew(lg_lock_t *lock)
{
    return lg_init(lock, NULL, LG_PROCESS_SHARED);
}

static int has_first_name(lg_lock_t *lock)
{
    return is_named(lock, "first");
}

TEST(name_ends_when_another_process_replaces_the_lock, "once", "fork")
{
    lg_lock_t *lock = shared_lock(LG_PROCESS_SHARED);
    OK(lg_set_name(lock, "first"));
    struct peer *child = peer_new();
    REQUIRE(BY_PEER(child, has_first_name, lock));
    OK(BY_PEER(child, make_anew, lock));
    REQUIRE(is_named(lock, ""));
    peer_end(child);
}

static void keep_name(const lg_misuse_t *misuse, void *name)
{
    snprintf(name, 32, "%s", misuse->name ? misuse->name : "(none)");
}

TEST(handler_gets_the_name, "once", "quick")
{
    lg_lock_t lock = LG_LOCK_INITIALIZER;
    char name[32];
    OK(lg_set_misuse_handler(keep_name, name));
    EXPECT(lg_release(&lock), EPERM);
    REQUIRE(strcmp(name, "(none)") == 0);
    OK(lg_set_name(&lock, "queue"));
    EXPECT(lg_release(&lock), EPERM);
    REQUIRE(strcmp(name, "queue") == 0);
}

TEST(many_locks_keep_their_names_and_return_the_memory, "once", "fork native")
{
    enum { COUNT = 1000, BATCHES = 100 };
    lg_lock_t *locks = calloc(COUNT, BATCHES * sizeof *locks);
    REQUIRE(locks);
    size_t before = mapped_bytes();
    for (lg_lock_t *batch = locks; batch < locks + (size_t)BATCHES * COUNT; batch += COUNT) {
        for (int i = 0; i < 2 * COUNT; i++) {
            char name[16];
            snprintf(name, sizeof name, "row %d", i % COUNT);
            if (i < COUNT)
                OK(lg_set_name(&batch[i], name));
            else
                REQUIRE(is_named(&batch[i - COUNT], name) && lg_destroy(&batch[i - COUNT]) == 0);
        }
    }
    COMPARE(mapped_bytes() - before, <, COUNT * BATCHES * 64 / 4); /* a name takes 64 bytes */
    free(locks);
}

static int rename_and_read(void *lock)
{
    for (unsigned round = 0; round < rounds(5000); round++) {
        char name[LG_NAME_MAX + 1] = "";
        size_t length = 1 + random_below(LG_NAME_MAX);
        OK(lg_set_name(lock, memset(name, (int)length, length)));
        OK(lg_get_name(lock, name, sizeof name));
        length = strlen(name);
        for (size_t i = 0; i < length; i++)
            COMPARE((unsigned char)name[i], ==, length);
    }
    return 0;
}

TEST(reader_never_sees_half_a_name, "once", "quick")
{
    static lg_lock_t lock;
    together(3, rename_and_read, &lock);
}
