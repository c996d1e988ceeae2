#include "redirect.h"

#include "link-order.h"

#include <string.h>

struct copy {
    const struct redirection *of;
    any_function *const *stubs;
    any_function **originals;
    bool failed;
};

static struct copy copy_in_row(const struct redirection *redirection, size_t row)
{
    size_t first = row * redirection->functions;
    return (struct copy){redirection, redirection->stubs + first, redirection->originals + first,
                         false};
}

static int is_this_copy(struct dl_phdr_info *module, size_t size, void *argument)
{
    (void)size;
    const struct copy *copy = argument;
    return module_is_relocated(module) &&
           module_function(module, copy->of->names[0]) == copy->stubs[0];
}

static bool needs_a_row(module_t module, const struct redirection *redirection)
{
    for (size_t i = 0; i < redirection->required; i++)
        if (module_function(module, redirection->names[i]) == NULL)
            return false;
    any_function *first = module_function(module, redirection->names[0]);
    for (size_t row = 0; row < redirection->copies; row++)
        if (first == copy_in_row(redirection, row).stubs[0])
            return false;
    return true;
}

/* An old version with code of its own may take another layout, and is left alone. */
static void rewrite_exports(module_t module, struct copy *copy)
{
    for (size_t i = 0; i < copy->of->functions; i++) {
        const ElfW(Sym) *symbol = NULL;
        while ((symbol = module_next_export(module, copy->of->names[i], symbol)) != NULL)
            if (module->dlpi_addr + symbol->st_value == (uintptr_t)copy->originals[i] &&
                !module_store(module, &symbol->st_value,
                              (uintptr_t)copy->stubs[i] - module->dlpi_addr))
                copy->failed = true;
    }
}

static void rewrite_reference(const struct reference *reference, void *argument)
{
    struct copy *copy = argument;
    for (size_t i = 0; i < copy->of->functions; i++)
        if (reference->target == copy->originals[i] &&
            strcmp(reference->name, copy->of->names[i]) == 0 &&
            !module_store(reference->module, reference->place, (uintptr_t)copy->stubs[i]))
            copy->failed = true;
}

/* Modules that were loaded together with the copy may be bound to it already. */
static int rebind(struct dl_phdr_info *module, size_t size, void *copy)
{
    (void)size;
    if (module_is_relocated(module))
        module_visit_references(module, rewrite_reference, copy);
    return 0;
}

enum redirect_result redirect(module_t module, const struct redirection *redirection)
{
    if (!needs_a_row(module, redirection))
        return REDIRECT_NOTHING;
    for (size_t row = 0; row < redirection->copies; row++) {
        struct copy copy = copy_in_row(redirection, row);
        /* A row is free again once its copy has been unloaded. */
        if (copy.originals[0] != NULL && link_order_visit(is_this_copy, &copy) != 0)
            continue;
        for (size_t i = 0; i < redirection->functions; i++)
            copy.originals[i] = module_function(module, redirection->names[i]);
        rewrite_exports(module, &copy);
        if (!copy.failed)
            link_order_visit(rebind, &copy);
        return copy.failed ? REDIRECT_FAILED : REDIRECT_DONE;
    }
    return REDIRECT_FAILED;
}
