#include "mappings.h"

#include "kernel.h"

#include <fcntl.h>

enum { SMALLEST_PAGE = 4096, END = -1 };

struct reader {
    int fd;
    ssize_t at, filled;
    unsigned char buffer[512];
};

static int next_byte(struct reader *reader)
{
    if (reader->at >= reader->filled) {
        reader->at = 0;
        reader->filled = kernel_read(reader->fd, reader->buffer, sizeof reader->buffer);
    }
    return reader->filled > 0 ? reader->buffer[reader->at++] : END;
}

/* Also consumes the separator that follows. */
static uint64_t next_number(struct reader *reader, unsigned base)
{
    for (uint64_t value = 0;;) {
        int c = next_byte(reader);
        if (c >= '0' && c <= '9')
            value = value * base + (unsigned)(c - '0');
        else if (c >= 'a' && c <= 'f')
            value = value * base + (unsigned)(c - 'a' + 10);
        else
            return value;
    }
}

/* Reads "start-end rwxs offset major:minor inode ". */
static bool next_mapping(struct reader *reader, struct mapping *mapping)
{
    mapping->start = next_number(reader, 16);
    mapping->end = next_number(reader, 16);
    mapping->shared = false;
    for (int c; (c = next_byte(reader)) != ' ' && c != END;)
        mapping->shared |= c == 's';
    mapping->file_offset = next_number(reader, 16);
    mapping->device = next_number(reader, 16) << 32;
    mapping->device |= next_number(reader, 16);
    mapping->inode = next_number(reader, 10);
    return mapping->end != 0;
}

static void finish_line(struct reader *reader, struct text *path)
{
    for (int c; (c = next_byte(reader)) != '\n' && c != END;)
        if (path != NULL && (c != ' ' || path->length > 0))
            text_add(path, (char[]){(char)c, '\0'});
}

bool mapping_find(pid_t pid, uint64_t address, struct mapping *mapping, struct text *path)
{
    char name[32];
    struct text text = text_in(name, sizeof name);
    text_add(&text, pid == 0 ? "/proc/thread-self" : "/proc/");
    if (pid != 0)
        text_add_decimal(&text, (uint32_t)pid);
    text_add(&text, "/maps");

    struct reader reader = {.fd = kernel_open(name, O_RDONLY)};
    if (reader.fd < 0)
        return false;
    bool found = false;
    while (!found && next_mapping(&reader, mapping)) {
        found = mapping->start <= address && address < mapping->end;
        finish_line(&reader, found ? path : NULL);
    }
    kernel_close(reader.fd);
    return found;
}

bool mapping_is_alias(const volatile void *one, const volatile void *other)
{
    uintptr_t x = (uintptr_t)one, y = (uintptr_t)other;
    struct mapping a, b;
    return x % SMALLEST_PAGE == y % SMALLEST_PAGE && mapping_find(0, x, &a, NULL) && a.shared &&
           mapping_find(0, y, &b, NULL) && b.shared && a.device == b.device && a.inode == b.inode &&
           a.file_offset + (x - a.start) == b.file_offset + (y - b.start);
}
