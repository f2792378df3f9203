/* documents [SCALE]: builds trees of records, growing arrays and strings, as a JSON parser would.
 * Each is read and dropped once eight newer ones exist. */
#include "ledger.h"

enum { DOCUMENTS = 200, KEPT = 8, DEPTH = 6, FIRST_CAPACITY = 4, MOST_CHILDREN = 12 };

typedef struct value {
    uint32_t count, capacity;
    char *text;
    char **keys; /* NULL for an array */
    struct value **children;
    uint64_t number; /* or the length of the text */
} value;
TYPE(value, text, keys, children);

static uint64_t random_state = 1;

static void make_room(value *parent)
{
    if (parent->count < parent->capacity)
        return;
    SET(parent->children, double_pointers(parent->children, parent->capacity));
    if (parent->keys != NULL)
        SET(parent->keys, double_pointers(parent->keys, parent->capacity));
    parent->capacity *= 2;
}

static value *parse(int depth)
{
    value *const made = NEW_COUNTED(value);
    const size_t choice = random_below(&random_state, 8);
    *made = (value){.number = choice};
    if (depth == 0 || (depth < DEPTH - 1 && choice < 2)) {
        if (choice % 2 == 1) {
            made->number = 3 + random_below(&random_state, 40);
            made->text = new_text(made->number, choice);
        }
        return made;
    }
    made->capacity = FIRST_CAPACITY;
    made->children = new_pointers(FIRST_CAPACITY);
    if (choice % 2 == 1)
        made->keys = new_pointers(FIRST_CAPACITY);
    for (size_t left = 2 + random_below(&random_state, MOST_CHILDREN - 1); left != 0; left--) {
        make_room(made);
        if (made->keys != NULL)
            SET(made->keys[made->count], new_text(3 + made->count % 9, made->count));
        SET(made->children[made->count], parse(depth - 1));
        made->count++;
    }
    return made;
}

static uint64_t consume(value *dead)
{
    uint64_t sum = dead->text != NULL ? (uint8_t)dead->text[0] : dead->number;
    for (size_t i = 0; i < dead->count; i++) {
        sum += consume(dead->children[i]);
        if (dead->keys != NULL) {
            sum += (uint8_t)dead->keys[i][0];
            ledger_drop(dead->keys[i], 4 + i % 9);
        }
    }
    if (dead->text != NULL)
        ledger_drop(dead->text, dead->number + 1);
    if (dead->keys != NULL)
        ledger_drop(dead->keys, dead->capacity * sizeof(char *));
    if (dead->children != NULL)
        ledger_drop(dead->children, dead->capacity * sizeof(value *));
    ledger_drop(dead, sizeof *dead);
    return sum;
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    const size_t kept = scaled(KEPT, scale);
    value **const window = new_pointers(kept);
    uint64_t answer = 0;
    for (size_t i = 0; i < kept + scaled(DOCUMENTS - KEPT, scale); i++) {
        value *const fresh = parse(DEPTH);
        if (window[i % kept] != NULL)
            answer = mix(answer, consume(window[i % kept]));
        SET(window[i % kept], fresh);
    }
    return workload_end(answer, ledger_peak());
}
