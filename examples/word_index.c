/*
 * Builds an index of where each word occurs in some text files, prints the commonest words or the
 * places of one word, and then shows what the collector did. Nothing here is ever freed.
 */
#include <brink.h>

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct place {
    struct place *next;
    const char *path; /* one of argv: a pointer field may also point outside the heap */
    size_t line;
} place;
BRINK_TYPE(place, next, path);

typedef struct word {
    struct word *next; /* in its bucket */
    const char *text;
    place *first, *last; /* one for each line that has the word */
    size_t uses;
} word;
BRINK_TYPE(word, next, text, first, last);

typedef struct word_index {
    word **buckets;
    size_t bucket_count, word_count;
    size_t files, lines, uses;
} word_index;

enum { FIRST_BUCKETS = 64, FIRST_BUFFER_BYTES = 1024, WORDS_SHOWN = 10 };

static word **bucket_of(const word_index *index, const char *text)
{
    size_t hash = 0;
    for (; *text != '\0'; text++)
        hash = hash * 31 + (unsigned char)*text;
    return &index->buckets[hash % index->bucket_count];
}

static word *find(const word_index *index, const char *text)
{
    word *w = *bucket_of(index, text);
    while (w != NULL && strcmp(w->text, text) != 0)
        w = w->next;
    return w;
}

static void link_word(word_index *index, word *w)
{
    word **bucket = bucket_of(index, w->text);
    BRINK_SET(w->next, *bucket);
    BRINK_SET(*bucket, w);
}

static word **all_words(const word_index *index)
{
    word **words = brink_new_pointers(index->word_count);
    for (size_t i = 0, found = 0; i < index->bucket_count; i++)
        for (word *w = index->buckets[i]; w != NULL; w = w->next)
            BRINK_SET(words[found++], w);
    return words;
}

static void grow(word_index *index)
{
    word **words = all_words(index);
    index->bucket_count *= 2;
    index->buckets = brink_new_pointers(index->bucket_count);
    for (size_t i = 0; i < index->word_count; i++)
        link_word(index, words[i]);
}

static void add_use(word_index *index, const char *text, const char *path, size_t line)
{
    word *w = find(index, text);
    if (w == NULL) {
        w = BRINK_NEW(word);
        w->text = text; /* still being built: a plain store */
        link_word(index, w);
        if (++index->word_count > index->bucket_count)
            grow(index);
    }
    w->uses++;
    index->uses++;
    if (w->last != NULL && w->last->path == path && w->last->line == line)
        return;
    place *here = BRINK_NEW(place);
    here->path = path;
    here->line = line;
    BRINK_SET(*(w->last == NULL ? &w->first : &w->last->next), here);
    BRINK_SET(w->last, here);
}

/* Bytes beyond ASCII count as letters, which keeps UTF-8 words whole. */
static bool is_letter(char c)
{
    return isalpha((unsigned char)c) || c == '_' || (unsigned char)c >= 0x80;
}

static char *lower_case_copy(const char *text, size_t length)
{
    char *copy = brink_new_bytes(length + 1);
    for (size_t i = 0; i < length; i++)
        copy[i] = (char)tolower((unsigned char)text[i]);
    return copy;
}

static void add_text(word_index *index, const char *path, const char *text)
{
    size_t line = 1;
    while (*text != '\0') {
        const char *start = text++;
        if (is_letter(*start)) {
            while (is_letter(*text) || isdigit((unsigned char)*text))
                text++;
            add_use(index, lower_case_copy(start, (size_t)(text - start)), path, line);
        } else if (*start == '\n' && *text != '\0') {
            line++;
        }
    }
    index->files++;
    index->lines += line;
}

/* Returns NULL, having set *text, or what is wrong with the file. */
static const char *read_text(FILE *file, char **text)
{
    size_t length = 0;
    *text = brink_new_bytes(FIRST_BUFFER_BYTES);
    for (size_t capacity = FIRST_BUFFER_BYTES;; capacity *= 2) {
        const size_t got = fread(*text + length, 1, capacity - length, file);
        if (ferror(file))
            return strerror(errno);
        if (memchr(*text + length, '\0', got) != NULL)
            return "not a text file (it holds zero bytes)";
        length += got;
        if (length < capacity)
            return length == 0 ? "the file is empty" : NULL;
        *text = brink_resize(*text, 2 * capacity);
    }
}

static bool add_file(word_index *index, const char *path)
{
    char *text = NULL;
    FILE *file = fopen(path, "r");
    const char *problem = file == NULL ? strerror(errno) : read_text(file, &text);
    if (file != NULL)
        fclose(file);
    if (text == NULL || problem != NULL) {
        fprintf(stderr, "word_index: skipping %s: %s\n", path, problem);
        return false;
    }
    add_text(index, path, text);
    return true;
}

static int commoner_first(const void *left, const void *right)
{
    const word *a = *(word *const *)left;
    const word *b = *(word *const *)right;
    return a->uses == b->uses ? strcmp(a->text, b->text) : a->uses > b->uses ? -1 : 1;
}

static void print_commonest(const word_index *index)
{
    word **words = all_words(index);
    /* qsort stores pointers without the barrier, so Brink is told afterwards. */
    qsort(words, index->word_count, sizeof(word *), commoner_first);
    brink_remember(words, index->word_count * sizeof(word *));
    printf("\n%8s  %-20s %s\n", "uses", "word", "first seen");
    for (size_t i = 0; i < index->word_count && i < WORDS_SHOWN; i++)
        printf("%8zu  %-20s %s:%zu\n", words[i]->uses, words[i]->text, words[i]->first->path,
               words[i]->first->line);
}

static void print_places(const word_index *index, const char *wanted)
{
    const word *w = find(index, lower_case_copy(wanted, strlen(wanted)));
    printf("\nUses of \"%s\": %zu\n", wanted, w == NULL ? 0 : w->uses);
    for (const place *p = w == NULL ? NULL : w->first; p != NULL; p = p->next)
        printf("  %s:%zu\n", p->path, p->line);
}

static void print_collector_report(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    printf("\nWhat the collector did:\n");
    printf("%8" PRIu64 "  KiB allocated\n", stats.allocated_bytes / 1024);
    printf("%8" PRIu64 "  guard-page traps\n", stats.traps);
    printf("%8" PRIu64 "  minor collections\n", stats.minor_collections);
    printf("%8" PRIu64 "  major collections\n", stats.major_collections);
    printf("%8" PRIu64 "  KiB of survivors moved\n", stats.copied_bytes / 1024);
    printf("%8" PRIu64 "  KiB of heap now\n", stats.heap_bytes / 1024);
    printf("%8.2f  ms collecting\n", (double)stats.gc_ns / 1e6);
    printf("%8.2f  ms in the longest pause\n", (double)stats.max_pause_ns / 1e6);
    if (stats.minor_collections + stats.major_collections == 0)
        printf("This input fits in the nursery. A larger one would need collections.\n");
}

int main(int argc, char **argv)
{
    const bool has_word = argc > 1 && strcmp(argv[1], "-w") == 0;
    const int first_file = has_word ? 3 : 1;
    if (first_file >= argc) {
        fputs("usage: word_index [-w WORD] FILE...\n", stderr);
        return 2;
    }

    /* A local, and so a root: its own fields take plain stores. */
    word_index index = {.buckets = brink_new_pointers(FIRST_BUCKETS),
                        .bucket_count = FIRST_BUCKETS};
    bool read_all = true;
    for (int i = first_file; i < argc; i++)
        read_all &= add_file(&index, argv[i]);
    if (index.files == 0) {
        fputs("word_index: there is no text to index\n", stderr);
        return EXIT_FAILURE;
    }

    printf("Files: %zu, lines: %zu, words: %zu, different words: %zu\n", index.files, index.lines,
           index.uses, index.word_count);
    if (has_word)
        print_places(&index, argv[2]);
    else
        print_commonest(&index);
    print_collector_report();
    return read_all ? EXIT_SUCCESS : EXIT_FAILURE;
}
