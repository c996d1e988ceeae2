/* The characters of a JSON string, which are also safe on a terminal. Shared with the tools. */
#ifndef LG_REPORT_JSON_ESCAPE_H
#define LG_REPORT_JSON_ESCAPE_H

#include "support/utf8.h"

#include <string.h>

enum { JSON_CHARACTER_SIZE = sizeof "\\ud800\\udc00" };

static inline void json_escape_unit(char *out, uint32_t unit)
{
    *out++ = '\\';
    *out++ = 'u';
    for (int shift = 12; shift >= 0; shift -= 4)
        *out++ = "0123456789abcdef"[unit >> shift & 15];
}

/* Spells the first character of `text`, and returns its length. A bad byte becomes U+FFFD. */
static inline size_t json_escape(const char *text, size_t size, char out[JSON_CHARACTER_SIZE])
{
    uint32_t code = 0;
    size_t length = utf8_decode(text, size, &code);
    memset(out, 0, JSON_CHARACTER_SIZE);
    if (length == 0) {
        json_escape_unit(out, 0xfffd);
    } else if (code == '"' || code == '\\' || code == '\n' || code == '\t') {
        out[0] = '\\';
        out[1] = (char)(code == '\n' ? 'n' : code == '\t' ? 't' : code);
    } else if (!utf8_is_control(code)) {
        memcpy(out, text, length);
    } else if (code <= 0xffff) {
        json_escape_unit(out, code);
    } else {
        json_escape_unit(out, 0xd800 + ((code - 0x10000) >> 10));
        json_escape_unit(out + 6, 0xdc00 + (code & 0x3ff));
    }
    return length != 0 ? length : 1;
}

#endif
