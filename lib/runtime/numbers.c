/* The element types of arrays of arithmetic types that a program has not declared. Allocating such
 * an array is inline, so each file that includes brink.h has these registered when it is loaded. */
#include "brink.h"
#include "trap/base.h"

static const struct brink_impl_field no_fields[] = {{0}};

#define NUMBER(bytes, aligned)                                                          \
    {                                                                                   \
        .name = "numbers", .size = (bytes), .alignment = (aligned), .fields = no_fields \
    }

/* The last is long double _Complex. */
struct brink_impl_type brink_impl_numbers[] = {NUMBER(1, 1), NUMBER(2, 2),   NUMBER(4, 4),
                                               NUMBER(8, 8), NUMBER(16, 16), NUMBER(32, 16)};

void brink_impl_numbers_add(void)
{
    for (size_t i = 0; i < COUNT_OF(brink_impl_numbers); i++)
        if (__atomic_load_n(&brink_impl_numbers[i].header, __ATOMIC_ACQUIRE) == 0)
            brink_impl_type_add(&brink_impl_numbers[i]);
}
