#include "observe/text.h"

#include "config/options.h"
#include "config/values.h"
#include "trap/report.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FILE_BYTES (64 * MIB)

void text_write_quoted(FILE *file, const char *name)
{
    (void)fputc('"', file);
    for (const unsigned char *at = (const unsigned char *)name; *at != '\0'; at++) {
        if (*at < ' ' || *at == 0x7f)
            (void)fprintf(file, "\\x%02x", *at);
        else
            (void)fprintf(file, "%s%c", *at == '"' || *at == '\\' ? "\\" : "", *at);
    }
    (void)fputc('"', file);
}

static char *unquote(char **line)
{
    char *const word = *line;
    char *to = word;
    char *from = word + 1;
    for (; *from != '"'; from++) {
        if (*from == '\0')
            return NULL;
        if (from[0] == '\\' && from[1] == 'x' && strspn(from + 2, "0123456789abcdefABCDEF") >= 2) {
            *to++ = (char)strtol((const char[]){from[2], from[3], '\0'}, NULL, 16);
            from += 3;
            continue;
        }
        from += from[0] == '\\' && (from[1] == '"' || from[1] == '\\');
        *to++ = *from;
    }
    *to = '\0';
    *line = from + 1;
    return word;
}

char *text_next_word(char **line, bool *is_broken)
{
    while (is_space(**line))
        ++*line;
    char *word = *line;
    if (*word == '\0' || *word == '#')
        return NULL;
    if (*word == '"') {
        word = unquote(line);
        *is_broken |= word == NULL;
        return word;
    }
    while (**line != '\0' && !is_space(**line))
        ++*line;
    if (**line != '\0')
        *(*line)++ = '\0';
    return word;
}

static size_t put_utf8(unsigned char *to, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    const size_t more = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    to[0] = (unsigned char)(leads[more] | code >> (6 * more));
    for (size_t i = 1; i <= more; i++)
        to[i] = (unsigned char)(0x80 | ((code >> (6 * (more - i))) & 0x3f));
    return more + 1;
}

static size_t from_utf16(unsigned char *to, const unsigned char *from, size_t length)
{
    const size_t high = from[0] == 0xff;
    size_t written = 0;
    uint32_t lead = 0;
    for (size_t at = 2; at + 1 < length; at += 2) {
        const uint32_t unit = (uint32_t)from[at + high] << 8 | from[at + 1 - high];
        if (unit >= 0xd800 && unit < 0xdc00) {
            lead = 0x10000 + ((unit - 0xd800) << 10);
            continue;
        }
        written += put_utf8(to + written, lead != 0 ? lead + (unit & 0x3ff) : unit);
        lead = 0;
    }
    return written;
}

static char *decode(const unsigned char *raw, size_t length)
{
    unsigned char *text = malloc(2 * length + 1);
    if (text == NULL)
        return NULL;
    if (length >= 2 && (memcmp(raw, "\xff\xfe", 2) == 0 || memcmp(raw, "\xfe\xff", 2) == 0)) {
        length = from_utf16(text, raw, length);
    } else {
        const size_t mark = length >= 3 && memcmp(raw, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
        length -= mark;
        memcpy(text, raw + mark, length);
    }
    text[length] = '\0';
    if (strlen((char *)text) == length)
        return (char *)text;
    free(text);
    errno = EILSEQ;
    return NULL;
}

char *text_read_file(const char *path)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL)
        return NULL;
    unsigned char *raw = NULL;
    size_t length = 0;
    int error = 0;
    for (size_t capacity = 4 * KIB; error == 0 && !feof(file); capacity *= 2) {
        unsigned char *grown = capacity <= MAX_FILE_BYTES ? realloc(raw, capacity) : NULL;
        if (grown == NULL) {
            error = EFBIG;
            break;
        }
        raw = grown;
        length += fread(raw + length, 1, capacity - length, file);
        error = ferror(file) ? errno : 0;
    }
    (void)fclose(file);
    char *text = error == 0 && raw != NULL ? decode(raw, length) : NULL;
    error = error != 0 ? error : errno;
    free(raw);
    errno = error;
    return text;
}

/* A pipe, a terminal or a link is written in place. */
static void temporary_name(const char *path, char *name, size_t capacity)
{
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        (void)snprintf(name, capacity, "%s", path);
    else
        (void)snprintf(name, capacity, "%s.%d.tmp", path, (int)getpid());
}

FILE *text_create(const char *path)
{
    char name[2 * OPTION_TEXT_BYTES];
    temporary_name(path, name, sizeof name);
    FILE *file = fopen(name, "we");
    if (file == NULL)
        report("cannot write %s: %s", path, strerror(errno));
    return file;
}

void text_commit(FILE *file, const char *path)
{
    char name[2 * OPTION_TEXT_BYTES];
    temporary_name(path, name, sizeof name);
    const bool in_place = strcmp(name, path) == 0;
    const bool is_written = !ferror(file);
    if (fclose(file) == 0 && is_written && (in_place || rename(name, path) == 0))
        return;
    report("cannot write %s: %s", path, strerror(errno));
    if (!in_place)
        unlink(name);
}
