#include "text.h"

#include <stdbool.h>

static const char digits[] = "0123456789abcdef";

struct text text_in(char *buffer, size_t size)
{
    buffer[0] = '\0';
    return (struct text){.buffer = buffer, .size = size};
}

static void add_char(struct text *text, char c)
{
    if (text->length + 1 < text->size) {
        text->buffer[text->length++] = c;
        text->buffer[text->length] = '\0';
    }
}

void text_add(struct text *text, const char *string)
{
    while (*string != '\0')
        add_char(text, *string++);
}

static void add_number(struct text *text, uint64_t value, unsigned base)
{
    char reversed[20];
    size_t count = 0;
    do {
        reversed[count++] = digits[value % base];
        value /= base;
    } while (value != 0);
    while (count > 0)
        add_char(text, reversed[--count]);
}

void text_add_decimal(struct text *text, uint64_t value)
{
    add_number(text, value, 10);
}

void text_add_hex(struct text *text, uint64_t value)
{
    text_add(text, "0x");
    add_number(text, value, 16);
}

static void add_byte_code(struct text *text, unsigned char byte)
{
    text_add(text, "\\x");
    add_char(text, digits[byte >> 4]);
    add_char(text, digits[byte & 15]);
}

/* The length of the printable UTF-8 character at `at`, or 0. */
static size_t printable_length(const unsigned char *at)
{
    if (at[0] < 0x80)
        return at[0] >= ' ' && at[0] != 0x7f;
    if (at[0] < 0xc2 || at[0] > 0xf4)
        return 0;
    size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    uint32_t code = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    static const uint32_t lowest[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code >= lowest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

void text_add_escaped(struct text *text, const char *string)
{
    while (*string != '\0') {
        size_t length = printable_length((const unsigned char *)string);
        if (length == 0)
            add_byte_code(text, (unsigned char)*string++);
        for (; length > 0; length--)
            add_char(text, *string++);
    }
}

void text_add_json(struct text *text, const char *string)
{
    add_char(text, '"');
    for (; *string != '\0'; string++) {
        unsigned char byte = (unsigned char)*string;
        if (byte == '\n') {
            text_add(text, "\\n");
        } else if (byte < ' ' || byte > '~') {
            add_char(text, '\\');
            add_byte_code(text, byte);
        } else {
            if (byte == '"' || byte == '\\')
                add_char(text, '\\');
            add_char(text, *string);
        }
    }
    add_char(text, '"');
}
