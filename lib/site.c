#include "site.h"

#include "base/parking.h"
#include "file.h"

#include <elf.h>
#include <stdlib.h>
#include <string.h>

#define SITE_BITS 12
#define LONGEST_PROBE 256
#define LONGEST_PATH 600

bool lgi_site_is_new(const void *return_address)
{
    static _Atomic(const void *) sites[1 << SITE_BITS];
    uint32_t home = hash_address(return_address, SITE_BITS);
    for (uint32_t i = 0; i < LONGEST_PROBE; i++) {
        _Atomic(const void *) *site = &sites[(home + i) % (1U << SITE_BITS)];
        if (!LOAD(site, relaxed) && CAS(site, NULL, return_address, relaxed))
            return true;
        if (LOAD(site, relaxed) == return_address)
            return false;
    }
    return true;
}

/* A line of /proc/self/maps: "START-END PERMISSIONS OFFSET DEVICE INODE PATH". */
struct mapping {
    uintptr_t start, end;
    bool readable;
    unsigned long long offset, inode;
    const char *path;
};

static char *after_field(char *field)
{
    field += strcspn(field, " ");
    return field + strspn(field, " ");
}

static struct mapping parse_mapping(char *line)
{
    char *permissions = after_field(line), *offset = after_field(permissions);
    char *inode = after_field(after_field(offset)), *dash;
    uintptr_t start = strtoul(line, &dash, 16);
    return (struct mapping){
        .start = start,
        .end = *dash == '-' ? strtoul(dash + 1, NULL, 16) : start,
        .readable = *permissions == 'r',
        .offset = strtoull(offset, NULL, 16),
        .inode = strtoull(inode, NULL, 10),
        .path = after_field(inode),
    };
}

/* A program that is not position-independent has its addresses in the file as they are. */
static uintptr_t load_bias(const struct mapping *header)
{
    const Elf32_Ehdr *elf = (const Elf32_Ehdr *)header->start; /* e_type is alike in 64 bits */
    return header->readable && elf->e_type == ET_EXEC ? 0 : header->start;
}

static bool describe_in_module(struct text *text, struct file *maps, uintptr_t address)
{
    char line[LONGEST_PATH + 128];
    struct mapping header = {0};
    while (lgi_file_read_line(maps, line, sizeof line)) {
        struct mapping mapping = parse_mapping(line);
        if (mapping.offset == 0 && mapping.inode != 0)
            header = mapping;
        if (address < mapping.start || address >= mapping.end)
            continue;
        if (mapping.inode == 0 || mapping.inode != header.inode)
            return false;
        lgi_text_add_foreign(text, mapping.path, LONGEST_PATH);
        lgi_text_add(text, "+");
        lgi_text_add_hex(text, address - load_bias(&header));
        return true;
    }
    return false;
}

void lgi_site_describe(struct text *text, const void *return_address)
{
    uintptr_t address = (uintptr_t)return_address - 1; /* in the call, not on the next line */
    struct file maps;
    bool described = false;
    if (lgi_file_open(&maps, "/proc/self/maps")) {
        described = describe_in_module(text, &maps, address);
        lgi_file_close(&maps);
    }
    if (!described)
        lgi_text_add_hex(text, address);
}
