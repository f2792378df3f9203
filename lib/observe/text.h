/* Names in the files that Brink writes and reads. */
#ifndef OBSERVE_TEXT_H
#define OBSERVE_TEXT_H

#include <stdbool.h>
#include <stdio.h>

/* In double quotes, with \", \\ and \xHH for control characters. */
void text_write_quoted(FILE *file, const char *name);

/* Cuts the next word, quoted or not, off `*line` in place. NULL at the end of the line or at a
 * comment, and also, with `*is_broken` set, at a quotation that does not end. */
char *text_next_word(char **line, bool *is_broken);

/* The whole file as UTF-8 without a byte-order mark, from malloc. NULL, with errno, on failure;
 * EILSEQ means that it is not text. */
char *text_read_file(const char *path);

/* A file that replaces `path` only when it is complete. Both report their own failures. */
FILE *text_create(const char *path);
void text_commit(FILE *file, const char *path);

#endif
