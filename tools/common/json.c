#include "json.h"

#include "lib/utf8.h"

#include <math.h>
#include <string.h>

void json_string_sized(FILE *out, const char *text, size_t size)
{
    fputc('"', out);
    for (size_t at = 0; at < size;) {
        uint32_t code = 0;
        size_t length = utf8_decode(text + at, size - at, &code);

        if (length == 0)
            fputs("\\ufffd", out);
        else if (code == '"' || code == '\\')
            fprintf(out, "\\%c", (int)code);
        else if (code == '\n')
            fputs("\\n", out);
        else if (code == '\t')
            fputs("\\t", out);
        else if (utf8_is_control(code))
            fprintf(out, "\\u%04x", (unsigned)code);
        else
            fwrite(text + at, 1, length, out);
        at += length ? length : 1;
    }
    fputc('"', out);
}

void json_string(FILE *out, const char *text)
{
    if (text)
        json_string_sized(out, text, strlen(text));
    else
        fputs("null", out);
}

void json_number(FILE *out, double value)
{
    if (isfinite(value))
        fprintf(out, "%.6g", value);
    else
        fputs("null", out);
}
