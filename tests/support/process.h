/* Child processes, and what is written to stderr. */
#ifndef TESTS_PROCESS_H
#define TESTS_PROCESS_H

#include "harness.h"

/* Takes over stderr. What was written is returned at the end, and is valid until the next end. */
void capture_begin(void);
const char *capture_end(void);

unsigned count_lines(const char *text);
#define CONTAINS(text, ...) contains_at(__FILE__, __LINE__, text, __VA_ARGS__)
__attribute__((format(printf, 4, 5))) void contains_at(const char *file, int line, const char *text,
                                                       const char *format, ...);

/* Runs `body` in a child that then exits with 0. Returns the status from waitpid. */
int in_child(void (*body)(void));
bool aborted(int status);

/* Runs a program, which must exit with 0, and returns all that it wrote, as capture_end does. */
const char *output_of(const char *const arguments[]);
const char *own_program(void);

size_t resident_bytes(void);
size_t mapped_bytes(void);

#endif
