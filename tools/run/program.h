/* Finding, inspecting and executing the program, as a shell would. */
#ifndef RUN_PROGRAM_H
#define RUN_PROGRAM_H

/* A new string with the program's path. Exits with 126 or 127 if there is none to run. */
char *program_find(const char *name);

/* Why the loader will not preload a library into it, such as "is statically linked"; or NULL. */
const char *program_obstacle(const char *path);

_Noreturn void program_execute(const char *path, char **command);

#endif
