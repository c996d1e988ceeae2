#include "environment.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

/* From here on, a NULL `environ` means that the program has cleared it. */
static atomic_bool constructors_have_begun;

__attribute__((constructor(101))) static void note_constructors(void)
{
    atomic_store_explicit(&constructors_have_begun, true, memory_order_relaxed);
}

#ifdef __GLIBC__
extern char **__libc_stack_end;

/* The kernel starts a process with argc, the arguments, NULL and the variables on its stack. */
static char **variables_from_the_kernel(void)
{
#ifdef __powerpc__
    char **count = __libc_stack_end + 4; /* the loader leaves room for a frame */
#else
    char **count = __libc_stack_end;
#endif
    size_t arguments = 0;
    while (count[1 + arguments])
        arguments++;
    return arguments == (size_t)*count ? count + arguments + 2 : NULL;
}
#else
/* musl sets `environ` before it runs any code of the program. */
static char **variables_from_the_kernel(void)
{
    return NULL;
}
#endif

char *lgi_getenv(const char *name)
{
    if (environ || atomic_load_explicit(&constructors_have_begun, memory_order_relaxed))
        return secure_getenv(name);
    size_t length = strlen(name);
    char **variable = getauxval(AT_SECURE) ? NULL : variables_from_the_kernel();
    for (; variable && *variable; variable++)
        if (strncmp(*variable, name, length) == 0 && (*variable)[length] == '=')
            return *variable + length + 1;
    return NULL;
}
