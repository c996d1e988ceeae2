#include "text.h"

#include "utf8.h"

#include <string.h>

static const char digits[] = "0123456789abcdef";

void lgi_text_add_char(struct text *text, char character)
{
    if (text->length + 1 < text->size) {
        text->buffer[text->length++] = character;
        text->buffer[text->length] = '\0';
    }
}

void lgi_text_add(struct text *text, const char *string)
{
    while (*string)
        lgi_text_add_char(text, *string++);
}

static void add_digits(struct text *text, uint64_t number, unsigned base)
{
    if (number >= base)
        add_digits(text, number / base, base);
    lgi_text_add_char(text, digits[number % base]);
}

void lgi_text_add_decimal(struct text *text, uint64_t number)
{
    add_digits(text, number, 10);
}

void lgi_text_add_hex(struct text *text, uint64_t number)
{
    lgi_text_add(text, "0x");
    add_digits(text, number, 16);
}

void lgi_text_add_byte_code(struct text *text, char byte)
{
    lgi_text_add(text, "\\x");
    lgi_text_add_char(text, digits[(unsigned char)byte / 16]);
    lgi_text_add_char(text, digits[(unsigned char)byte % 16]);
}

void lgi_text_add_shortened(struct text *text, const char *string, size_t most)
{
    const char *end = string + strlen(string);
    for (size_t start = text->length; string < end && text->length - start < most;) {
        uint32_t code;
        size_t length = utf8_decode(string, (size_t)(end - string), &code);
        if (length == 0 || utf8_is_control(code)) {
            lgi_text_add_byte_code(text, *string++);
            continue;
        }
        for (; length > 0; length--)
            lgi_text_add_char(text, *string++);
    }
    if (string < end)
        lgi_text_add(text, "...");
}

void lgi_text_add_escaped(struct text *text, const char *string)
{
    lgi_text_add_shortened(text, string, SIZE_MAX);
}
