/* graph [SCALE]: named vertices, each linked from six earlier ones whose arrays of edges grow. All
 * of it stays alive, and most stores go from an old object to a young one. */
#include "ledger.h"

enum { VERTICES = 1000000, EDGES_IN = 6, NAME_LENGTH = 10 };

typedef struct vertex {
    struct vertex **edges;
    uint32_t count, capacity;
    char *name;
} vertex;
TYPE(vertex, edges, name);

static void add_edge(vertex *from, vertex *to)
{
    if (from->count == from->capacity) {
        SET(from->edges, double_pointers(from->edges, from->capacity));
        from->capacity *= 2;
    }
    SET(from->edges[from->count], to);
    from->count++;
}

int main(int argc, char **argv)
{
    const size_t count = scaled(VERTICES, workload_begin(argc, argv));
    vertex **const all = new_pointers(count);
    uint64_t random = 1;
    for (size_t i = 0; i < count; i++) {
        vertex *const made = NEW_COUNTED(vertex);
        made->count = 0;
        made->capacity = 2;
        made->name = new_text(NAME_LENGTH, i);
        made->edges = new_pointers(2);
        SET(all[i], made);
        for (int k = 0; k < EDGES_IN; k++)
            add_edge(all[random_below(&random, i + 1)], made);
    }
    uint64_t answer = 0;
    for (size_t i = 0; i < count; i++)
        if (all[i]->count != 0)
            answer += (uint8_t)all[i]->edges[0]->name[0];
    return workload_end(answer, ledger_peak());
}
