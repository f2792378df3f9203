/* boxed_objects [SCALE]: a scripting language's objects. A value is a double, offset so that it
 * cannot be an address, or a bare pointer. Brink finds the pointers with a trace function. A large
 * table holds small trees of objects, and one at random is read and replaced at each step. */
#include "ledger.h"

enum { TABLE_SLOTS = 60000, STEPS = 1200000, FIELDS = 5, DEPTH = 3 };

#define NUMBER_OFFSET ((uint64_t)1 << 49)

typedef uint64_t value;

typedef struct object {
    char *name;
    uint32_t count, name_length;
    value fields[FIELDS];
} object;

static bool is_object(value boxed)
{
    return boxed < NUMBER_OFFSET;
}

#ifdef CONTENDER_BRINK
static void trace_object(void *traced, brink_visitor *visitor)
{
    object *const self = traced;
    brink_visit(visitor, &self->name);
    for (size_t i = 0; i < self->count; i++)
        if (is_object(self->fields[i]))
            brink_visit(visitor, &self->fields[i]);
}
#endif
TRACED_TYPE(object, trace_object);

static uint64_t random_state = 1;

static value box(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits + NUMBER_OFFSET;
}

static object *evaluate(int depth)
{
    object *const made = NEW_COUNTED(object);
    *made = (object){.name_length = 2 + (uint32_t)random_below(&random_state, 20)};
    made->name = new_text(made->name_length, made->name_length);
    for (size_t left = 1 + random_below(&random_state, FIELDS); left != 0; left--) {
        const size_t choice = random_below(&random_state, 5);
        SET(made->fields[made->count],
            depth > 0 && choice < 2 ? (value)evaluate(depth - 1) : box((double)choice));
        made->count++;
    }
    return made;
}

static uint64_t consume(object *dead)
{
    uint64_t sum = (uint8_t)dead->name[0];
    for (size_t i = 0; i < dead->count; i++)
        sum +=
            is_object(dead->fields[i]) ? consume((object *)dead->fields[i]) : dead->fields[i] >> 48;
    ledger_drop(dead->name, dead->name_length + 1);
    ledger_drop(dead, sizeof *dead);
    return sum;
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    const size_t slots = scaled(TABLE_SLOTS, scale);
    object **const table = new_pointers(slots);
    uint64_t answer = 0;
    for (size_t left = scaled(STEPS, scale); left != 0; left--) {
        object *const fresh = evaluate(DEPTH);
        /* Half of all results are temporaries. */
        object *dead = fresh;
        if (left % 2 == 0) {
            const size_t slot = random_below(&random_state, slots);
            dead = table[slot];
            SET(table[slot], fresh);
        }
        if (dead != NULL)
            answer = mix(answer, consume(dead));
    }
    return workload_end(answer, ledger_peak());
}
