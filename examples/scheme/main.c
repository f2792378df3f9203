/* A small Scheme. README.md describes the language and maps the files. */
#include "error.h"
#include "eval.h"
#include "primitive.h"
#include "source.h"
#include "symbol.h"
#include "syntax.h"

#include <string.h>

static const char usage[] = "usage: scheme [FILE | -e TEXT | -i]...\n"
                            "Runs each FILE and TEXT in turn. -i, or no argument, starts a REPL.\n";

static void define_primitive(const primitive *entry)
{
    define_global(symbol_named(entry->name), object(entry));
}

static void define_primitives(void)
{
    const primitive *const tables[] = {number_primitives, list_primitives, vector_primitives,
                                       string_primitives, control_primitives};
    for (size_t i = 0; i < sizeof tables / sizeof tables[0]; i++)
        for (const primitive *entry = tables[i]; entry->name != NULL; entry++)
            define_primitive(entry);
    define_primitive(&apply_primitive);
}

int main(int argc, char **argv)
{
    errors_start();
    define_keywords();
    define_primitives();
    if (argc == 1)
        repl();
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] != '-') {
            load_file(argv[i]);
        } else if (strcmp(argv[i], "-e") == 0 && i + 1 < argc) {
            load_text("-e", argv[++i]);
        } else if (strcmp(argv[i], "-i") == 0) {
            repl();
        } else {
            const char *problem = strcmp(argv[i], "-e") == 0 ? "no text after" : "unknown option";
            fprintf(stderr, "scheme: %s %s\n%s", problem, argv[i], usage);
            return 2;
        }
    }
    if (fflush(stdout) != 0 || ferror(stdout))
        fail("cannot write to standard output");
    return 0;
}
