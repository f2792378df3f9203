/* Ten million nodes in one chain, collected on a stack of 128 KiB. */
#include "heap.h"
#include "tap.h"

#include <pthread.h>
#include <unistd.h>

enum { LENGTH = 10000000, LEAF_EVERY = 4 };

static node *chain;
BRINK_ROOT(chain);
static bool through_last;

/* The leaves wait on the mark stack while the chain is followed, or the other way round. */
static NOINLINE void build(void)
{
    for (long i = 0; i < LENGTH; i++) {
        node *leaf = i % LEAF_EVERY == 0 ? BRINK_NEW(node) : NULL;
        node *head = BRINK_NEW(node);
        *head = through_last ? (node){leaf, chain, i} : (node){chain, leaf, i};
        chain = head;
    }
}

static void *build_and_collect(void *unused)
{
    build();
    clear_stack();
    brink_collect();
    const node *at = chain;
    for (long i = LENGTH - 1; i >= 0; i--) {
        const node *leaf = through_last ? at->left : at->right;
        CHECK(at->key == i && (i % LEAF_EVERY == 0 ? leaf->key == 0 : leaf == NULL));
        at = through_last ? at->right : at->left;
    }
    CHECK(at == NULL && stats_now().copied_bytes > LENGTH * sizeof(node));
    return unused;
}

static void on_small_stack(void)
{
    const size_t least = (size_t)sysconf(_SC_THREAD_STACK_MIN);
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstacksize(&attributes, least > 128 * KIB ? least : 128 * KIB) == 0);
    CHECK(pthread_create(&thread, &attributes, build_and_collect, NULL) == 0);
    CHECK(pthread_join(thread, NULL) == 0);
}

int main(void)
{
    static const char *const modes[] = {"", "major=compact"};
    for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++) {
        through_last = false;
        tap_case("a chain through the first field", modes[i], on_small_stack);
        through_last = true;
        tap_case("a chain through the last field", modes[i], on_small_stack);
    }
    return tap_done();
}
