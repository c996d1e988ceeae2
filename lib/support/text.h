/*
 * Text in a fixed buffer, made without stdio, locks, memory or a cancellation point.
 * Shared with the tools.
 */
#ifndef LG_TEXT_H
#define LG_TEXT_H

#include <stddef.h>
#include <stdint.h>

/* The buffer always holds a string. What does not fit is dropped. */
struct text {
    char *buffer;
    size_t size, length;
};

static inline struct text text_in(char *buffer, size_t size)
{
    buffer[0] = '\0';
    return (struct text){.buffer = buffer, .size = size};
}

/* A text whose buffer lasts to the end of the enclosing block. */
#define LOCAL_TEXT(size) text_in((char[size]){0}, size)
#define LONGEST_LINE 1024

void lgi_text_add(struct text *text, const char *string);
void lgi_text_add_char(struct text *text, char character);
void lgi_text_add_decimal(struct text *text, uint64_t number);
void lgi_text_add_hex(struct text *text, uint64_t number);
/* Adds the four characters \xNN. */
void lgi_text_add_byte_code(struct text *text, char byte);

/* For text from outside: controls and invalid UTF-8 become \xNN, so it cannot forge a line. */
void lgi_text_add_escaped(struct text *text, const char *string);
/* The same, but after about `most` bytes comes "...". */
void lgi_text_add_shortened(struct text *text, const char *string, size_t most);

#endif
