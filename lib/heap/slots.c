#include "heap/slots.h"

#include "trap/report.h"

#define MAX_CALLBACK_BYTES (256 * KIB)

void brink_visit(brink_visitor *visitor, void *slot)
{
    const uintptr_t address = (uintptr_t)slot;
    const struct range callback_frames = {(uintptr_t)__builtin_frame_address(0),
                                          (uintptr_t)visitor};
    if (address % WORD_BYTES != 0 || !range_holds(visitor->bounds, address) ||
        (range_bytes(callback_frames) < MAX_CALLBACK_BYTES &&
         range_holds(callback_frames, address)))
        fatal("brink_visit was given %p, which is not the address of an aligned field of the "
              "object being traced, or of a root that outlives the callback",
              slot);
    if (range_holds(visitor->window, address))
        visitor->visit(slot, visitor->data);
}
