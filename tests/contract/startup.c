/* Locks before the library's constructors have run, and after exit has been called. */
#include "locks.h"
#include "process.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define EARLY_OPTION "--lock-before-constructors"

static lg_lock_t *held[64], zero_filled;
static size_t held_count;
static bool releases_in_destructor;

static void take_one_of_each(void)
{
    OK(lg_acquire(&zero_filled));
    for (; lg_algorithm_at(held_count); held_count++) {
        tested = lg_algorithm_at(held_count);
        lg_lock_t *lock = held[held_count] = lock_new(0);
        OK(lg_acquire(lock));
        struct actor *waiter = BLOCKED(visit, lock);
        OK(lg_release(lock));
        OK(finish(waiter));
        actor_end(waiter);
        OK(lg_acquire(lock));
    }
}

static void release_them(void)
{
    reports_begin();
    OK(lg_release(&zero_filled));
    while (held_count > 0) {
        lg_lock_t *lock = held[--held_count];
        REFUSED(ELSEWHERE(lg_release, lock), OTHER_HOLDER);
        OK(lg_release(lock));
        lock_end(lock);
    }
}

static void release_them_and_end(void)
{
    release_them();
    _exit(EXIT_SUCCESS);
}

static void before_all_constructors(int count, char **arguments, char **environment)
{
    (void)environment;
    if (count == 2 && strcmp(arguments[1], EARLY_OPTION) == 0)
        take_one_of_each();
}

__attribute__((section(".preinit_array"),
               used)) static void (*const early)(int, char **, char **) = before_all_constructors;

__attribute__((constructor)) static void after_the_librarys_constructors(void)
{
    if (held_count > 0) {
        const char *algorithm = lg_algorithm_of(&zero_filled)->name;
        release_them();
        _exit(dprintf(STDOUT_FILENO, "released %s\n", algorithm) < 0);
    }
}

TEST(locks_work_before_our_constructors, "once", "fork native")
{
    CONTAINS(output_of((const char *[]){own_program(), EARLY_OPTION, NULL}), "released adaptive");
}

TEST(settings_apply_before_environ_is_set, "once", "fork native")
{
    const char *const command[] = {"env", "LOCKGUARD_ALGORITHM=mcs", own_program(), EARLY_OPTION,
                                   NULL};
    CONTAINS(output_of(command), "released mcs");
}

static void exit_with_a_handler(void)
{
    atexit(release_them_and_end);
    take_one_of_each();
    exit(EXIT_FAILURE);
}

__attribute__((destructor)) static void last_of_all(void)
{
    if (releases_in_destructor)
        release_them_and_end();
}

static void exit_with_a_destructor(void)
{
    releases_in_destructor = true;
    take_one_of_each();
    exit(EXIT_FAILURE);
}

TEST(locks_work_in_exit_handlers_and_destructors, "once", "fork")
{
    COMPARE(in_child(exit_with_a_handler), ==, 0);
    COMPARE(in_child(exit_with_a_destructor), ==, 0);
}
