/* A whole Brink program: no set-up call, no handles and no compiler flags. */
/* clang-format off */
#include <brink.h>

typedef struct node { struct node *left, *right; long key; } node;
BRINK_TYPE(node, left, right);              /* the type, then its pointer fields */

static node *build(int depth)
{
    node *n = BRINK_NEW(node);              /* zeroed, never NULL */
    if (depth > 0) {
        n->left = build(depth - 1);         /* still being built: a plain store */
        n->right = build(depth - 1);
    }
    return n;
}

int main(void)
{
    node *tree = build(20);
    BRINK_SET(tree->left->left, build(3));  /* any other store: the write barrier */
}
