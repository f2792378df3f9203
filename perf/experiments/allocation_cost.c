/* allocation_cost CASE COUNT: allocates COUNT objects that die at once, writing one word of each.
 * The case is struct_16 to struct_256, or bytes_N for a size that is known only at run time.
 * One object of the size stays, as in any real program: else each free would empty mimalloc's page
 * and take its slow path. */
#include "contender.h"

#define STRUCT_CASE(size)                                     \
    typedef struct {                                          \
        void *next;                                           \
        char rest[(size) - sizeof(void *)];                   \
    } struct_##size;                                          \
    TYPE(struct_##size, next);                                \
    NOINLINE static void allocate_##size(size_t count)        \
    {                                                         \
        ESCAPE(NEW(struct_##size));                           \
        for (size_t i = 0; i < count; i++) {                  \
            struct_##size *const object = NEW(struct_##size); \
            object->next = NULL;                              \
            ESCAPE(object);                                   \
            RELEASE(object);                                  \
        }                                                     \
    }

STRUCT_CASE(16)
STRUCT_CASE(32)
STRUCT_CASE(64)
STRUCT_CASE(256)

static const struct {
    const char *name;
    void (*allocate)(size_t count);
} struct_cases[] = {{"struct_16", allocate_16},
                    {"struct_32", allocate_32},
                    {"struct_64", allocate_64},
                    {"struct_256", allocate_256}};

NOINLINE static void allocate_bytes(size_t size, size_t count)
{
    ESCAPE(NEW_BYTES(size));
    for (size_t i = 0; i < count; i++) {
        char *const object = NEW_BYTES(size);
        object[0] = 0;
        ESCAPE(object);
        RELEASE(object);
    }
}

static void allocate(const char *name, size_t count)
{
    for (size_t i = 0; i < LENGTH(struct_cases); i++) {
        if (strcmp(name, struct_cases[i].name) == 0) {
            struct_cases[i].allocate(count);
            return;
        }
    }
    static const char prefix[] = "bytes_";
    const size_t skip = strlen(prefix);
    const size_t size = strncmp(name, prefix, skip) == 0 ? strtoul(name + skip, NULL, 10) : 0;
    if (size == 0)
        die("unknown case", name);
    allocate_bytes(size, count);
}

int main(int argc, char **argv)
{
    contender_start();
    const uint64_t start_ns = now_ns();
    allocate(text_argument(argc, argv, 1), count_argument(argc, argv, 2, 1));
    print_figure("loop_ns", now_ns() - start_ns);
    return 0;
}
