/* The misuse handler and the log line. */
#include "locks.h"
#include "process.h"

#include <link.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

static void expect_last(const char *function, const lg_lock_t *lock, const lg_context_t *context)
{
    static const void *previous_site;
    lg_misuse_t misuse = last_report();
    COMPARE(misuse.size, ==, sizeof misuse);
    REQUIRE(strcmp(misuse.function, function) == 0);
    REQUIRE(misuse.lock == lock && misuse.context == context);
    REQUIRE(misuse.caller == own_tid() && misuse.holder == 0);
    REQUIRE(misuse.call_site && misuse.call_site != previous_site);
    previous_site = misuse.call_site;
}

TEST(report_names_the_call, "rw", "quick")
{
    lg_lock_t *lock = lock_new(0);
    lg_context_t *context = context_new(lock);
    lg_cond_t cond = LG_COND_INITIALIZER;
    REFUSED(lg_release(lock), FREE_LOCK);
    expect_last("lg_release", lock, NULL);
    REFUSED(lg_release_shared(lock), FREE_LOCK);
    expect_last("lg_release_shared", lock, NULL);
    REFUSED(lg_context_release(context), FREE_LOCK);
    expect_last("lg_context_release", lock, context);
    REFUSED(lg_context_release_shared(context), FREE_LOCK);
    expect_last("lg_context_release_shared", lock, context);
    REFUSED(lg_cond_wait(&cond, lock), FREE_LOCK);
    expect_last("lg_cond_wait", lock, NULL);
    REFUSED(lg_cond_wait_until(&cond, lock, CLOCK_REALTIME, &far_ahead), FREE_LOCK);
    expect_last("lg_cond_wait_until", lock, NULL);
    OK(lg_context_free(context));
    lock_end(lock);
}

static void use_the_lock(const lg_misuse_t *misuse, void *calls)
{
    OK(visit((lg_lock_t *)misuse->lock));
    ++*(unsigned *)calls;
    errno = EIO;
}

TEST(handler_runs_each_time_in_place_of_the_log_and_may_use_locks, "all", "")
{
    lg_lock_t *lock = lock_new(0);
    unsigned calls = 0;
    OK(lg_set_misuse_handler(use_the_lock, &calls));
    capture_begin();
    for (int i = 0; i < 3; i++)
        EXPECT(lg_release(lock), EPERM);
    COMPARE(strlen(capture_end()), ==, 0);
    COMPARE(calls, ==, 3);
    lock_end(lock);
}

static void jump_out(const lg_misuse_t *misuse, void *target)
{
    (void)misuse;
    longjmp(*(jmp_buf *)target, 1);
}

TEST(handler_need_not_return, "adaptive mcs", "")
{
    static struct mailbox mailbox;
    static jmp_buf target;
    mailbox = (struct mailbox){.lock = lock_new(0)};
    OK(lg_set_misuse_handler(jump_out, &target));
    if (setjmp(target) == 0)
        FAIL("the wait returned %d", lg_cond_wait(&mailbox.cond, mailbox.lock));
    struct actor *waiter = BLOCKED(receive, &mailbox);
    deliver(&mailbox, 1, lg_cond_signal);
    OK(finish(waiter));
    lock_end(mailbox.lock);
}

static char first_data, second_data;

static void first_handler(const lg_misuse_t *misuse, void *data)
{
    REQUIRE(misuse && data == &first_data);
}

static void second_handler(const lg_misuse_t *misuse, void *data)
{
    REQUIRE(misuse && data == &second_data);
}

static int switch_handlers_and_misuse(lg_lock_t *lock)
{
    for (unsigned round = rounds(20000); round > 0; round--) {
        OK(random_below(2) ? lg_set_misuse_handler(first_handler, &first_data)
                           : lg_set_misuse_handler(second_handler, &second_data));
        EXPECT(lg_release(lock), EPERM);
    }
    return 0;
}

TEST(handler_and_its_data_change_together, "once", "heavy")
{
    lg_lock_t *lock = lock_new(0);
    struct actor *rival = actor_new();
    START(rival, switch_handlers_and_misuse, lock);
    switch_handlers_and_misuse(lock);
    OK(finish(rival));
    lock_end(lock);
}

static int misuse_line;

static __attribute__((noinline)) int misuse_at_one_site(lg_lock_t *lock)
{
    EXPECT(lg_release(lock), (misuse_line = __LINE__, EPERM));
    return 0;
}

static const char *log_of(lock_call *misuse, lg_lock_t *lock)
{
    OK(lg_set_misuse_handler(NULL, NULL));
    capture_begin();
    misuse(lock);
    return capture_end();
}

TEST(log_has_one_line_per_site, "all", "fork")
{
    lg_lock_t *lock = lock_new(0), *other = lock_new(0);
    struct actor *holder = actor_new();
    pthread_setname_np(actor_thread(holder), "the-holder");
    OK(BY(holder, lg_acquire, lock));
    const char *log = log_of(misuse_at_one_site, lock);
    COMPARE(count_lines(log), ==, 1);
    CONTAINS(log, "lockguard: refused lg_release by thread %d ", own_tid());
    CONTAINS(log, "%s lock %p", tested->name, (void *)lock);
    CONTAINS(log, "held by thread %d (the-holder)", actor_tid(holder));

    COMPARE(count_lines(log_of(misuse_at_one_site, lock)), ==, 0);
    COMPARE(count_lines(log_of(misuse_at_one_site, other)), ==, 0);
    CONTAINS(log_of(lg_release, other), "is not held");
    OK(BY(holder, lg_release, lock));
    lock_end(lock);
    lock_end(other);
}

static int misuse_as_a_job(void *lock)
{
    EXPECT(lg_release(lock), EPERM);
    return 0;
}

static int misuse_in_a_crowd(lg_lock_t *lock)
{
    together(8, misuse_as_a_job, lock);
    return 0;
}

TEST(racing_threads_log_a_site_once, "once", "fork")
{
    COMPARE(count_lines(log_of(misuse_in_a_crowd, &(lg_lock_t)LG_LOCK_INITIALIZER)), ==, 1);
}

TEST(addr2line_finds_the_logged_site, "once", "fork native")
{
    char log[2048];
    snprintf(log, sizeof log, "%s", log_of(misuse_at_one_site, &(lg_lock_t)LG_LOCK_INITIALIZER));
    char *module = strstr(log, ", at "), *offset = strrchr(log, '+');
    REQUIRE(module && offset);
    *offset++ = '\0';
    offset[strcspn(offset, "\n")] = '\0';
    const char *found = output_of(
        (const char *[]){"addr2line", "-f", "-e", module + strlen(", at "), offset, NULL});
    CONTAINS(found, "misuse_at_one_site");
    if (!strstr(found, ":?")) /* built without -g */
        CONTAINS(found, "reporting.c:%d", misuse_line);
}

static const char *hostile_name;

static void misuse_under_a_hostile_name(void)
{
    prctl(PR_SET_NAME, hostile_name);
    misuse_at_one_site(&(lg_lock_t)LG_LOCK_INITIALIZER);
}

TEST(thread_name_stays_text, "once", "fork")
{
    static const struct {
        const char *given, *logged;
    } names[] = {
        {"a\nlockguard: b", "a\\x0alockguard: b"},
        {"\033[2J\r\a\177", "\\x1b[2J\\x0d\\x07\\x7f"},
        {"\xc2\x9b\xe2\x80\xa8\xff", "\\xc2\\x9b\\xe2\\x80\\xa8\\xff"},
        {"caf\xc3\xa9 \xe2\x82", "caf\xc3\xa9 \\xe2\\x82"},
        {"%n%s%s%n fifteen", "%n%s%s%n fiftee"},
        {"", ""},
    };
    OK(lg_set_misuse_handler(NULL, NULL));
    for (size_t i = 0; i < LENGTH(names); i++) {
        hostile_name = names[i].given;
        capture_begin();
        COMPARE(in_child(misuse_under_a_hostile_name), ==, 0);
        const char *log = capture_end();
        COMPARE(count_lines(log), ==, 1);
        CONTAINS(log, "is not held, at ");
        CONTAINS(log, " (%s): ", names[i].logged);
    }
}

static void *misuse_after_main(void *main_thread)
{
    pthread_join((pthread_t)main_thread, NULL);
    misuse_at_one_site(&(lg_lock_t)LG_LOCK_INITIALIZER);
    _exit(0);
}

static void leave_a_thread_behind(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, misuse_after_main, (void *)pthread_self()) == 0);
    pthread_exit(NULL);
}

TEST(site_is_named_after_the_main_thread_has_exited, "once", "fork native")
{
    OK(lg_set_misuse_handler(NULL, NULL));
    capture_begin();
    COMPARE(in_child(leave_a_thread_behind), ==, 0);
    CONTAINS(capture_end(), ", at %s+0x", own_program());
}

TEST(closed_stderr_does_no_harm, "once", "fork")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_set_misuse_handler(NULL, NULL));
    close(STDERR_FILENO);
    EXPECT(lg_release(lock), EPERM);
    COMPARE(dup(STDERR_FILENO), ==, -1); /* no file of the report's was left in its place */
    lock_end(lock);
}

TEST(stderr_without_a_reader_raises_no_sigpipe, "once", "fork")
{
    lg_lock_t *lock = lock_new(0);
    OK(lg_set_misuse_handler(NULL, NULL));
    signal(SIGPIPE, SIG_DFL);
    int ends[2];
    REQUIRE(pipe(ends) == 0 && dup2(ends[1], STDERR_FILENO) >= 0 && close(ends[0]) == 0);
    EXPECT(lg_release(lock), EPERM);
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    REQUIRE(!sigismember(&blocked, SIGPIPE));
    lock_end(lock);
}

static int misuse_under_these_locks(struct dl_phdr_info *module, size_t size, void *lock)
{
    (void)module;
    (void)size;
    flockfile(stderr);
    OK(ELSEWHERE(misuse_as_a_job, lock));
    funlockfile(stderr);
    return 1;
}

static int misuse_while_libc_is_locked(lg_lock_t *lock)
{
    return dl_iterate_phdr(misuse_under_these_locks, lock);
}

TEST(report_needs_neither_the_loader_nor_stdio, "once", "fork native")
{
    CONTAINS(log_of(misuse_while_libc_is_locked, &(lg_lock_t)LG_LOCK_INITIALIZER), "+0x");
}
