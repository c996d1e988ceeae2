/* Building text in a fixed buffer, for code that may not allocate or use stdio. */
#ifndef PRELOAD_TEXT_H
#define PRELOAD_TEXT_H

#include <stddef.h>
#include <stdint.h>

/* The buffer always holds a string. What does not fit is dropped. */
struct text {
    char *buffer;
    size_t size, length;
};

struct text text_in(char *buffer, size_t size);
void text_add(struct text *text, const char *string);
void text_add_decimal(struct text *text, uint64_t value);
void text_add_hex(struct text *text, uint64_t value);

/* For text from the program: control characters become \xNN, so it cannot forge a line. */
void text_add_escaped(struct text *text, const char *string);

/* Adds a JSON string in ASCII. Other bytes become the four characters \xNN. */
void text_add_json(struct text *text, const char *string);

#endif
