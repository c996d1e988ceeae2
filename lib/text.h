/* One line for stderr, made without stdio, locks, memory or a cancellation point. */
#ifndef LG_TEXT_H
#define LG_TEXT_H

#include <stddef.h>
#include <stdint.h>

/* What does not fit is cut off. */
struct text {
    size_t length;
    char bytes[1024];
};

void lgi_text_add(struct text *text, const char *string);
/* For text from outside: control characters are escaped, and after `most` bytes comes "...". */
void lgi_text_add_foreign(struct text *text, const char *string, size_t most);
void lgi_text_add_number(struct text *text, uintmax_t number);
void lgi_text_add_hex(struct text *text, uintmax_t number);
/* Ends the line and writes it at once. Leaves errno alone, and raises no SIGPIPE. */
void lgi_text_print(struct text *text);

#endif
