/* Where programs come from: files, strings and the terminal. */
#ifndef SCHEME_SOURCE_H
#define SCHEME_SOURCE_H

#include <stdio.h>

typedef struct source {
    FILE *stream;
    const char *name;
    size_t line;
    size_t form_line; /* where the latest top-level form began */
    struct source *outer;
} source;

/* The innermost file or string that is being loaded, or NULL. */
extern source *current_source;

/* Closes current_source. An error does so for each load that it abandons. */
void source_close(void);

void load_file(const char *path);
void load_text(const char *name, char *text);

/* Reads, evaluates and prints until standard input ends, carrying on after errors. */
void repl(void);

#endif
