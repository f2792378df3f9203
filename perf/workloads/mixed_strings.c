/* mixed_strings [SCALE]: splits random text into strings, joins them into a document, and keeps
 * every fourth document in a cache. Sizes run from a few bytes to a few KiB. */
#include "contender.h"

enum { CACHE_SLOTS = 20000, DOCUMENTS = 1200000, MAX_WORDS = 24, KEEP_EVERY = 4 };
enum { LENGTH_CLASSES = 6, MAX_WORD_LENGTH = 4 << LENGTH_CLASSES, SOURCE_LENGTH = 4096 };

typedef struct word {
    char *text;
    size_t length;
} word;
TYPE(word, text);

typedef struct document {
    word **words;
    char *text;
    size_t word_count;
    size_t length;
} document;
TYPE(document, words, text);

static char source[SOURCE_LENGTH + MAX_WORD_LENGTH];

static word *new_word(uint64_t *random)
{
    const size_t length_bound = (size_t)8 << random_below(random, LENGTH_CLASSES);
    word *const result = NEW(word);
    result->length = 1 + random_below(random, length_bound);
    result->text = NEW_BYTES(result->length + 1);
    memcpy(result->text, source + random_below(random, SOURCE_LENGTH), result->length);
    result->text[result->length] = '\0';
    return result;
}

static char *join(word *const *words, size_t count, size_t length)
{
    char *const text = NEW_BYTES(length);
    char *end = text;
    for (size_t i = 0; i < count; i++) {
        end = mempcpy(end, words[i]->text, words[i]->length);
        *end++ = i + 1 < count ? ' ' : '\0';
    }
    return text;
}

static document *new_document(uint64_t *random)
{
    const size_t count = 1 + random_below(random, MAX_WORDS);
    word **const words = NEW_POINTERS(count);
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        SET(words[i], new_word(random));
        length += words[i]->length + 1;
    }
    char *const text = join(words, count, length);
    document *const result = NEW(document);
    *result = (document){words, text, count, length};
    return result;
}

static uint64_t document_consume(document *dead)
{
    const uint64_t checksum =
        mix(strlen(dead->text), (uint8_t)dead->words[dead->word_count / 2]->text[0]);
    for (size_t i = 0; MUST_RELEASE && i < dead->word_count; i++) {
        RELEASE(dead->words[i]->text);
        RELEASE(dead->words[i]);
    }
    RELEASE(dead->words);
    RELEASE(dead->text);
    RELEASE(dead);
    return checksum;
}

static struct footprint document_footprint(const document *kept)
{
    return (struct footprint){sizeof(document) + 2 * kept->length +
                                  kept->word_count * (sizeof(word *) + sizeof(word)),
                              3 + 2 * kept->word_count};
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    uint64_t random = 1;
    for (size_t i = 0; i < sizeof source; i++)
        source[i] = (char)('a' + random_below(&random, 26));

    const size_t slots = scaled(CACHE_SLOTS, scale);
    const size_t documents = scaled(DOCUMENTS, scale);
    document **const cache = NEW_POINTERS(slots);
    struct footprint live = footprint_of(1, slots * sizeof(document *));
    struct footprint peak = live;
    uint64_t answer = 0;
    for (size_t i = 0; i < documents; i++) {
        document *const fresh = new_document(&random);
        document *dead = fresh;
        live = footprint_sum(live, document_footprint(fresh));
        peak = footprint_max(peak, live);
        if (i % KEEP_EVERY == 0) {
            const size_t slot = random_below(&random, slots);
            dead = cache[slot];
            SET(cache[slot], fresh);
        }
        if (dead != NULL) {
            live.bytes -= document_footprint(dead).bytes;
            live.objects -= document_footprint(dead).objects;
            answer = mix(answer, document_consume(dead));
        }
    }
    return workload_end(answer, peak);
}
