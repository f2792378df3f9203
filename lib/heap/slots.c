#include "heap/slots.h"

#include "trap/report.h"

#define MAX_CALLBACK_BYTES (256 * KIB)

static NOINLINE void check_and_visit(brink_visitor *visitor, void *slot,
                                     const struct brink_impl_tagging *tagging)
{
    const uintptr_t address = (uintptr_t)slot;
    const struct range callback_frames = {(uintptr_t)__builtin_frame_address(0),
                                          (uintptr_t)visitor};
    if (visitor->visit == NULL || address % WORD_BYTES != 0 ||
        !range_holds(visitor->bounds, address) ||
        (range_bytes(callback_frames) < MAX_CALLBACK_BYTES &&
         range_holds(callback_frames, address)))
        fatal("brink_visit was given %p, which is not the address of an aligned field of the "
              "object being traced, or of a root that outlives the callback",
              slot);
    if (range_holds(visitor->window, address) &&
        (tagging == NULL || tagging_is_pointer(tagging, *(const uintptr_t *)slot)))
        visitor->visit(slot, visitor->data);
}

/* The stack has room for every word of the object, so it fills only if slots are passed again and
 * again. */
ALWAYS_INLINE void visit(brink_visitor *visitor, struct slot *slot,
                         const struct brink_impl_tagging *tagging)
{
    struct slot **top = visitor->top;
    if (UNLIKELY(top == visitor->stack_end || (uintptr_t)slot % WORD_BYTES != 0 ||
                 !range_holds(visitor->bounds, (uintptr_t)slot))) {
        check_and_visit(visitor, slot, tagging);
        return;
    }
    *top = slot;
    visitor->top =
        top + ((slot->word != 0) & (tagging == NULL || tagging_is_pointer(tagging, slot->word)));
}

void brink_visit(brink_visitor *visitor, void *slot)
{
    visit(visitor, slot, NULL);
}

void brink_impl_visit_tagged(brink_visitor *visitor, void *slot, const struct brink_impl_type *type)
{
    visit(visitor, slot, &type->tagging);
}
