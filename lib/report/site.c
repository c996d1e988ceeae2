#include "site.h"

#include "base/parking.h"
#include "support/mappings.h"

#include <elf.h>

#define SITE_BITS 12
#define LONGEST_PROBE 256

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

/* A program that is not position-independent has its addresses in the file as they are. */
static uint64_t load_bias(const struct mapping *code)
{
    const Elf32_Ehdr *elf = (const Elf32_Ehdr *)(uintptr_t)code->file_start;
    /* e_type is alike in 64 bits. */
    return code->file_start_readable && elf->e_type == ET_EXEC ? 0 : code->file_start;
}

struct place lgi_site_locate(const void *return_address, struct text *path)
{
    /* In the call, not on the next line. */
    struct place place = {.address = (uintptr_t)return_address - 1};
    struct mapping code;
    if (lgi_mapping_find(0, place.address, &code, path) && code.file_start != 0) {
        place.module = path->buffer;
        place.module_start = code.file_start;
        place.offset = place.address - load_bias(&code);
    }
    return place;
}
