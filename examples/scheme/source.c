#include "source.h"

#include "error.h"
#include "eval.h"
#include "print.h"
#include "read.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

source *current_source;

void source_close(void)
{
    fclose(current_source->stream);
    current_source = current_source->outer;
}

static void load(const char *name, FILE *stream)
{
    if (stream == NULL)
        fail("cannot open %s: %s", name, strerror(errno));
    source input = {stream, name, 1, 1, current_source};
    current_source = &input;
    for (value form; read_form(&input, &form);)
        eval(form);
    source_close();
}

void load_file(const char *path)
{
    load(path, fopen(path, "r"));
}

void load_text(const char *name, char *text)
{
    load(name, fmemopen(text, strlen(text), "r"));
}

typedef struct repl_state {
    source input;
    bool is_reading;
} repl_state;

static void read_eval_print(void *data)
{
    repl_state *state = data;
    value form;
    state->is_reading = true;
    if (!read_form(&state->input, &form))
        return;
    state->is_reading = false;
    const value result = eval(form);
    if (result != UNSPECIFIED) {
        print(stdout, result, AS_SOURCE);
        putchar('\n');
    }
}

void repl(void)
{
    repl_state state = {.input = {.stream = stdin, .name = "standard input"}};
    const bool is_interactive = isatty(STDIN_FILENO);
    while (!feof(stdin) && !ferror(stdin)) {
        if (is_interactive)
            fputs("> ", stdout);
        fflush(stdout);
        const char *problem = attempt(read_eval_print, &state);
        if (problem == NULL)
            continue;
        fflush(stdout);
        fprintf(stderr, "error: %s\n", problem);
        /* The rest of a form that could not be read would only give more errors. */
        if (state.is_reading)
            skip_line(&state.input);
    }
    if (is_interactive)
        putchar('\n');
}
