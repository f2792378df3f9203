/* Boehm's figures, from Brink's. */
#include "layer.h"

static struct brink_stats current(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    return stats;
}

static void store(GC_word *where, uint64_t value)
{
    if (where != NULL)
        *where = value;
}

static uint64_t excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

/* What Brink gives back to the system is no longer part of the heap, so none is unmapped. */
void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                            GC_word *bytes_since_gc, GC_word *total_bytes)
{
    const struct brink_stats stats = current();
    store(heap_size, stats.heap_bytes);
    store(free_bytes, excess(stats.heap_bytes, stats.live_bytes));
    store(unmapped_bytes, 0);
    store(bytes_since_gc, excess(stats.allocated_bytes, brink_impl_allocated_at_collection()));
    store(total_bytes, stats.allocated_bytes);
}

GC_word GC_get_gc_no(void)
{
    const struct brink_stats stats = current();
    return stats.minor_collections + stats.major_collections;
}

size_t GC_get_heap_size(void)
{
    return current().heap_bytes;
}

size_t GC_get_free_bytes(void)
{
    GC_word bytes;
    GC_get_heap_usage_safe(NULL, &bytes, NULL, NULL, NULL);
    return bytes;
}

size_t GC_get_unmapped_bytes(void)
{
    return 0;
}

size_t GC_get_bytes_since_gc(void)
{
    GC_word bytes;
    GC_get_heap_usage_safe(NULL, NULL, NULL, &bytes, NULL);
    return bytes;
}

size_t GC_get_total_bytes(void)
{
    return current().allocated_bytes;
}

size_t GC_get_memory_use(void)
{
    return current().live_bytes;
}
