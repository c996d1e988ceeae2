/* Reads a file of /proc or /sys without stdio, memory or a cancellation point. Changes errno. */
#ifndef LG_FILE_H
#define LG_FILE_H

#include <stdbool.h>
#include <stddef.h>

struct file {
    long descriptor;
    size_t next, end;
    char buffer[512];
};

bool lgi_file_open(struct file *file, const char *path);
/* Gives the next line without its newline, cut to fit; false at the end. */
bool lgi_file_read_line(struct file *file, char *line, size_t size);
void lgi_file_close(struct file *file);

/* All three, for a file of one line. */
bool lgi_file_first_line(const char *path, char *line, size_t size);

#endif
