/* Allocates one object and exits. */
#include "list.h"

int main(void)
{
    contender_start();
    ESCAPE(cons(1, NULL));
    return 0;
}
