#include "mappings.h"

#include "file.h"

/* Also consumes the separator that follows. */
static uint64_t next_number(struct file *maps, unsigned base)
{
    for (uint64_t value = 0;;) {
        int byte = lgi_file_next_byte(maps);
        if (byte >= '0' && byte <= '9')
            value = value * base + (unsigned)(byte - '0');
        else if (byte >= 'a' && byte <= 'f')
            value = value * base + (unsigned)(byte - 'a' + 10);
        else
            return value;
    }
}

/* Reads "start-end rwxs offset major:minor inode ". */
static bool next_mapping(struct file *maps, struct mapping *mapping)
{
    *mapping = (struct mapping){.start = next_number(maps, 16)};
    mapping->end = next_number(maps, 16);
    for (int byte; (byte = lgi_file_next_byte(maps)) != ' ' && byte != END_OF_FILE;) {
        mapping->readable |= byte == 'r';
        mapping->shared |= byte == 's';
    }
    mapping->file_offset = next_number(maps, 16);
    mapping->device = next_number(maps, 16) << 32;
    mapping->device |= next_number(maps, 16);
    mapping->inode = next_number(maps, 10);
    return mapping->end != 0;
}

static void finish_line(struct file *maps, struct text *path)
{
    for (int byte; (byte = lgi_file_next_byte(maps)) != '\n' && byte != END_OF_FILE;)
        if (path && (byte != ' ' || path->length > 0))
            lgi_text_add_char(path, (char)byte);
}

static bool search(const char *name, uint64_t address, struct mapping *mapping, struct text *path)
{
    struct file maps;
    if (!lgi_file_open(&maps, name))
        return false;
    struct mapping first = {0};
    bool found = false;
    while (!found && next_mapping(&maps, mapping)) {
        if (mapping->file_offset == 0 && mapping->inode != 0)
            first = *mapping;
        found = mapping->start <= address && address < mapping->end;
        finish_line(&maps, found ? path : NULL);
    }
    lgi_file_close(&maps);
    if (found && mapping->inode == first.inode) {
        mapping->file_start = first.start;
        mapping->file_start_readable = first.readable;
    }
    return found;
}

bool lgi_mapping_find(pid_t pid, uint64_t address, struct mapping *mapping, struct text *path)
{
    /* The first is empty once the main thread has exited; qemu-user emulates only that one. */
    if (pid == 0)
        return search("/proc/self/maps", address, mapping, path) ||
               search("/proc/thread-self/maps", address, mapping, path);
    struct text name = LOCAL_TEXT(32);
    lgi_text_add(&name, "/proc/");
    lgi_text_add_decimal(&name, (uint32_t)pid);
    lgi_text_add(&name, "/maps");
    return search(name.buffer, address, mapping, path);
}
