#!/bin/bash
# Mistakes that the compiler catches, beside the nearest thing that it must accept.
# shellcheck source=examples/tap.sh
. examples/tap.sh

compile() {
    cat >"$scratch/case.c" <<END
#include <brink.h>
typedef struct thing {
    struct thing *next, *several[3], *grid[2][2];
    const char *const text;
    struct { void *pointer; long number; } inner;
    long number;
    uintptr_t bits;
    double real;
    char letters[8];
    long numbers[2];
    void *rest[];
} thing;
typedef struct __attribute__((packed)) { char tag; void *pointer; } squeezed;
typedef struct { void *a, *b; } point;
BRINK_TYPE(point, a, b);
typedef struct { point one, two[2], *far, rest[]; } shape;
$1
END
    run "$compiler" -std=gnu11 -Wall -Wextra -Werror -fsyntax-only -I"${BUILD:-build}/include" "$scratch/case.c"
}

accepts() {
    compile "$1"
    is "$compiler accepts $1" "$status:$err" 0:
}

# refuses CODE REGEX
refuses() {
    compile "$1"
    like "$compiler refuses $1" "$status:$err" "^1:.*$2"
}

for compiler in gcc clang; do
    accepts 'BRINK_TYPE(thing);'
    accepts 'BRINK_TYPE(struct thing, next, several, grid, text, inner.pointer, rest);'
    for field in number bits real letters numbers inner inner.number; do
        refuses "BRINK_TYPE(thing, next, $field);" "field $field of thing is not a pointer"
    done
    refuses 'BRINK_TYPE(thing, missing);' 'member named .{1,3}missing'
    refuses 'BRINK_TYPE(squeezed, pointer);' 'field pointer of squeezed is not aligned'
    accepts 'thing *one, *many[4]; BRINK_ROOT(one); BRINK_ROOT(many);'
    refuses 'long counter; BRINK_ROOT(counter);' 'root counter is not a pointer'
    refuses 'BRINK_TAGGED(int, 1, 0);' 'tagged type int is not 64 bits wide'
    refuses 'thing *f(void) { return BRINK_NEW(thing); }' 'undeclared'
    accepts 'void f(thing *t) { BRINK_SET(t->next, t); BRINK_SET(t->next, NULL); }'
    accepts 'void f(int n, double (**rows)[n], double (*row)[n]) { BRINK_SET(rows[1], row); }'
    refuses 'void f(thing *t) { BRINK_SET(t->next, &t->real); }' 'incompatible.pointer'
    refuses 'void f(thing *t) { BRINK_SET(t->next, t->number); }' 'int-conversion'
    refuses 'void f(thing *t) { BRINK_SET(t->text, "x"); }' '(read-only|const)'
    accepts 'void f(shape *s) { BRINK_SET(s->one, (point){s, NULL}); }'
    accepts 'void f(void *volatile *v, void *_Atomic *a) { BRINK_SET(*v, BRINK_SET(*a, NULL)); BRINK_SET(*a, NULL); }'
    accepts 'BRINK_TYPE(shape, BRINK_EMBEDDED(one, point), BRINK_EMBEDDED(two, point), far);'
    refuses 'BRINK_TYPE(shape, BRINK_EMBEDDED(far, point));' 'member far of shape is not a point or'
    refuses 'BRINK_TYPE(thing, BRINK_EMBEDDED(inner, point));' 'member inner of thing is not a point or'
    refuses 'BRINK_TYPE(shape, BRINK_EMBEDDED(rest, point));' 'member rest of shape is a flexible array'
    refuses 'void *f(void) { return BRINK_NEW_ARRAY(char *, 2); }' 'char \* is a pointer'
    refuses 'typedef uint64_t value; void *f(void) { return BRINK_NEW_ARRAY(value, 2); }' 'undeclared'
    refuses 'void *f(int *p) { return BRINK_RESIZE(double, p, 2); }' 'pointer type mismatch'
    refuses 'char *f(void) { return brink_asprintf("%s", 1); }' 'format'
    refuses 'char *f(void) { return brink_try_asprintf("%s", 1); }' 'format'
    accepts 'static int time, clock; int f(void) { return time + clock; }'
done

for compiler in 'gcc -std=c99 -Wpedantic' 'clang -std=c99 -Wpedantic' 'g++ -xc++ -std=c++11' 'clang++ -xc++ -std=c++11'; do
    for flags in -Wredundant-decls -DBRINK_SITES -DBRINK_SAFE_LOOPS=0; do
        # shellcheck disable=SC2086
        run $compiler $flags -Wall -Wextra -Werror -fsyntax-only -I"${BUILD:-build}/include" \
            test/core/fixtures/every_macro.c
        is "$compiler has no complaint under $flags" "$status:$err" 0:
    done
done
done_testing
