/* A lock-free stack through which threads pass objects: the one place where their stores race. It
 * is empty between rounds. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

typedef struct parcel {
    struct parcel *below;
    void *contents;
    struct shadow *shadow;
    uint64_t receipt;
} parcel;
BRINK_TYPE(parcel, below, contents);

typedef struct {
    parcel *top;
} mailbox;
BRINK_TYPE(mailbox, top);

static mailbox *shared_mailbox;
BRINK_ROOT(shared_mailbox);

/* Each receipt goes in once when it is posted and once when it is taken. */
static uint64_t receipts;

static mailbox *open_mailbox(void)
{
    mailbox *none = NULL;
    if (__atomic_load_n(&shared_mailbox, __ATOMIC_ACQUIRE) == NULL)
        BRINK_COMPARE_AND_SWAP(shared_mailbox, &none, BRINK_NEW(mailbox));
    return __atomic_load_n(&shared_mailbox, __ATOMIC_ACQUIRE);
}

static void post(void *data)
{
    const struct ref *ref = data;
    mailbox *box = open_mailbox();
    parcel *posted = BRINK_NEW(parcel);
    *posted = (parcel){NULL, ref->object, ref->shadow, random_bits()};
    __atomic_xor_fetch(&receipts, posted->receipt, __ATOMIC_RELAXED);
    for (parcel *top = NULL; !BRINK_COMPARE_AND_SWAP(box->top, &top, posted);)
        posted->below = top;
}

void post_object(void)
{
    struct ref ref = one_in(2) ? pick() : create_small();
    if (ref.shadow != NULL)
        attempt(post, &ref);
}

static bool take(void)
{
    mailbox *box = __atomic_load_n(&shared_mailbox, __ATOMIC_ACQUIRE);
    parcel *top = box != NULL ? __atomic_load_n(&box->top, __ATOMIC_ACQUIRE) : NULL;
    while (top != NULL && !BRINK_COMPARE_AND_SWAP(box->top, &top, top->below))
        continue;
    if (top == NULL)
        return false;
    __atomic_xor_fetch(&receipts, top->receipt, __ATOMIC_RELAXED);
    const struct ref ref = identify(&(struct value){top->shadow, 0}, (uintptr_t)top->contents);
    inspect(ref);
    place(ref);
    return true;
}

void take_object(void)
{
    take();
}

void empty_mailbox(void)
{
    while (take())
        continue;
    REQUIRE(receipts == 0, "a parcel was lost, or taken twice");
}
