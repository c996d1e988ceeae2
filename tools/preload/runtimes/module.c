#include "module.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { NOT_THE_DEFAULT_VERSION = 0x8000 };

static const ElfW(Phdr) * segment_of_type(module_t module, ElfW(Word) type)
{
    for (size_t i = 0; i < module->dlpi_phnum; i++)
        if (module->dlpi_phdr[i].p_type == type)
            return &module->dlpi_phdr[i];
    return NULL;
}

static const ElfW(Phdr) * segment_at(module_t module, uintptr_t address)
{
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD &&
            address - module->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return segment;
    }
    return NULL;
}

static ElfW(Dyn) * dynamic_section(module_t module)
{
    const ElfW(Phdr) *segment = segment_of_type(module, PT_DYNAMIC);
    return segment != NULL ? (ElfW(Dyn) *)(module->dlpi_addr + segment->p_vaddr) : NULL;
}

bool module_is_relocated(module_t module)
{
    struct dl_find_object found;
    ElfW(Dyn) *dynamic = dynamic_section(module);
    return dynamic == NULL || _dl_find_object(dynamic, &found) == 0;
}

uintptr_t module_tag(module_t module, ElfW(Sxword) tag)
{
    for (ElfW(Dyn) *entry = dynamic_section(module); entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

void *module_table(module_t module, ElfW(Sxword) tag)
{
    /* The loader adds the base to some entries, and only where the section is writable. */
    uintptr_t address = module_tag(module, tag);
    if (address != 0 && segment_at(module, address) == NULL)
        address += module->dlpi_addr;
    return (void *)address;
}

struct symbols {
    const ElfW(Sym) * table;
    const char *names;
};

static bool is_export(struct symbols symbols, size_t index, const char *name)
{
    const ElfW(Sym) *symbol = &symbols.table[index];
    return symbol->st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol->st_info) == STT_FUNC &&
           strcmp(symbols.names + symbol->st_name, name) == 0;
}

/* These two give the lowest index above `after` at which the name is exported, or 0. */

static size_t search_gnu_hash(const uint32_t *table, struct symbols symbols, const char *name,
                              size_t after)
{
    uint32_t bucket_count = table[0], first_hashed = table[1], filter_words = table[2];
    const uint32_t *buckets = (const uint32_t *)((const ElfW(Addr) *)&table[4] + filter_words);
    const uint32_t *hashes = buckets + bucket_count;
    uint32_t hash = 5381;
    for (const char *at = name; *at != '\0'; at++)
        hash = hash * 33 + (unsigned char)*at;
    size_t index = bucket_count != 0 ? buckets[hash % bucket_count] : 0;
    for (bool is_last = index == 0; !is_last; index++) {
        uint32_t entry = hashes[index - first_hashed];
        if (index > after && (entry | 1) == (hash | 1) && is_export(symbols, index, name))
            return index;
        is_last = entry & 1;
    }
    return 0;
}

/* Few modules have only the old table, so it serves just to count their symbols. */
static size_t search_all(const Elf_Symndx *table, struct symbols symbols, const char *name,
                         size_t after)
{
    for (size_t index = after + 1; index < table[1]; index++)
        if (is_export(symbols, index, name))
            return index;
    return 0;
}

const ElfW(Sym) * module_next_export(module_t module, const char *name, const ElfW(Sym) * previous)
{
    struct symbols symbols = {module_table(module, DT_SYMTAB), module_table(module, DT_STRTAB)};
    if (symbols.table == NULL || symbols.names == NULL)
        return NULL;
    size_t after = previous != NULL ? (size_t)(previous - symbols.table) : 0, index = 0;
    const void *table;
    if ((table = module_table(module, DT_GNU_HASH)) != NULL)
        index = search_gnu_hash(table, symbols, name, after);
    else if ((table = module_table(module, DT_HASH)) != NULL)
        index = search_all(table, symbols, name, after);
    return index != 0 ? &symbols.table[index] : NULL;
}

any_function *module_function(module_t module, const char *name)
{
    for (const ElfW(Sym) *symbol = NULL; (symbol = module_next_export(module, name, symbol));) {
        const ElfW(Sym) *table = module_table(module, DT_SYMTAB);
        const ElfW(Versym) *versions = module_table(module, DT_VERSYM);
        if (versions == NULL || !(versions[symbol - table] & NOT_THE_DEFAULT_VERSION))
            return (any_function *)(module->dlpi_addr + symbol->st_value);
    }
    return NULL;
}

bool module_contains(module_t module, const void *address)
{
    return segment_at(module, (uintptr_t)address) != NULL;
}

static void visit_table(module_t module, ElfW(Sxword) table_tag, ElfW(Sxword) size_tag,
                        reference_visitor *visit, void *argument)
{
    const ElfW(Rela) *entries = module_table(module, table_tag);
    const ElfW(Sym) *symbols = module_table(module, DT_SYMTAB);
    const char *names = module_table(module, DT_STRTAB);
    size_t count = entries != NULL ? module_tag(module, size_tag) / sizeof *entries : 0;
    /* The first ones name no symbol. */
    for (size_t i = table_tag == DT_RELA ? module_tag(module, DT_RELACOUNT) : 0; i < count; i++) {
        struct reference reference = {.module = module, .symbol = ELF64_R_SYM(entries[i].r_info)};
        unsigned type = ELF64_ST_TYPE(symbols[reference.symbol].st_info);
        if (reference.symbol == 0 || (type != STT_FUNC && type != STT_NOTYPE))
            continue;
        reference.place = (const void *)(module->dlpi_addr + entries[i].r_offset);
        reference.name = names + symbols[reference.symbol].st_name;
        memcpy(&reference.target, reference.place, sizeof reference.target);
        if (reference.target != NULL)
            visit(&reference, argument);
    }
}

void module_visit_references(module_t module, reference_visitor *visit, void *argument)
{
    visit_table(module, DT_RELA, DT_RELASZ, visit, argument);
    if (module_tag(module, DT_PLTREL) == DT_RELA)
        visit_table(module, DT_JMPREL, DT_PLTRELSZ, visit, argument);
}

const char *module_version_needed(const struct reference *reference)
{
    const ElfW(Versym) *versions = module_table(reference->module, DT_VERSYM);
    const char *names = module_table(reference->module, DT_STRTAB);
    const char *at = versions != NULL ? module_table(reference->module, DT_VERNEED) : NULL;
    while (at != NULL) {
        const ElfW(Verneed) *library = (const void *)at;
        const char *entry = at + library->vn_aux;
        for (size_t i = 0; i < library->vn_cnt; i++) {
            const ElfW(Vernaux) *version = (const void *)entry;
            if (version->vna_other == versions[reference->symbol])
                return names + version->vna_name;
            entry += version->vna_next;
        }
        at = library->vn_next != 0 ? at + library->vn_next : NULL;
    }
    return "";
}

/* The loader seals the whole pages of this part once it has relocated them. */
static bool is_sealed(module_t module, uintptr_t page, uintptr_t page_size)
{
    const ElfW(Phdr) *part = segment_of_type(module, PT_GNU_RELRO);
    if (part == NULL)
        return false;
    uintptr_t start = module->dlpi_addr + part->p_vaddr;
    return page >= (start & -page_size) && page < ((start + part->p_memsz) & -page_size);
}

bool module_store(module_t module, const void *place, uintptr_t word)
{
    const ElfW(Phdr) *segment = segment_at(module, (uintptr_t)place);
    if (segment == NULL || (uintptr_t)place % sizeof word != 0)
        return false;
    uintptr_t page_size = getauxval(AT_PAGESZ), page = (uintptr_t)place & -page_size;
    bool is_writable = (segment->p_flags & PF_W) && !is_sealed(module, page, page_size);
    int usual = PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0);
    if (!is_writable && syscall(SYS_mprotect, page, page_size, usual | PROT_WRITE) != 0)
        return false;
    /* Pairs with the loader's or the caller's use of the word: what it leads to is ready. */
    __atomic_store_n((uintptr_t *)place, word, __ATOMIC_RELEASE);
    if (!is_writable)
        syscall(SYS_mprotect, page, page_size, usual);
    return true;
}
