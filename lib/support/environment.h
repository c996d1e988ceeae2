/* Environment variables, also before the C library has set `environ`. Shared with the tools. */
#ifndef LG_ENVIRONMENT_H
#define LG_ENVIRONMENT_H

/* As secure_getenv, and it works in a .preinit_array function too. It makes no system call. */
char *lgi_getenv(const char *name);

#endif
