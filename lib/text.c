#include "text.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const char digits[] = "0123456789abcdef";

static void add_byte(struct text *text, char byte)
{
    if (text->length < sizeof text->bytes - 1) /* keeps room for the newline */
        text->bytes[text->length++] = byte;
}

void lgi_text_add(struct text *text, const char *string)
{
    while (*string)
        add_byte(text, *string++);
}

void lgi_text_add_foreign(struct text *text, const char *string, size_t most)
{
    for (size_t end = text->length + most; *string && text->length < end; string++) {
        unsigned char byte = (unsigned char)*string;
        if (byte < ' ' || byte == 0x7f)
            lgi_text_add(text, (char[]){'\\', 'x', digits[byte / 16], digits[byte % 16], '\0'});
        else
            add_byte(text, *string);
    }
    if (*string)
        lgi_text_add(text, "...");
}

static void add_digits(struct text *text, uintmax_t number, unsigned base)
{
    if (number >= base)
        add_digits(text, number / base, base);
    add_byte(text, digits[number % base]);
}

void lgi_text_add_number(struct text *text, uintmax_t number)
{
    add_digits(text, number, 10);
}

void lgi_text_add_hex(struct text *text, uintmax_t number)
{
    lgi_text_add(text, "0x");
    add_digits(text, number, 16);
}

/* False if the reader has gone. */
static bool write_all(const char *bytes, size_t length)
{
    while (length > 0) {
        long written = syscall(SYS_write, STDERR_FILENO, bytes, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return written == 0 || errno != EPIPE;
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

void lgi_text_print(struct text *text)
{
    int saved = errno;
    text->bytes[text->length++] = '\n';

    sigset_t broken_pipe, before, pending;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &before);
    bool was_pending = sigpending(&pending) == 0 && sigismember(&pending, SIGPIPE);
    if (!write_all(text->bytes, text->length) && !was_pending) {
        long no_wait[2] = {0, 0};
        syscall(SYS_rt_sigtimedwait, &broken_pipe, NULL, no_wait, _NSIG / 8);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = saved;
}
