/*
 * A CPython extension that keeps its data in Brink's heap. Build it without traps, because Python
 * takes SIGSEGV away when faulthandler is switched off and when it exits:
 *
 *     cc -O2 -shared -fPIC wordcount.c $(pkg-config --cflags --libs brink-checked) \
 *         $(python3-config --includes) -o wordcount.so
 *     python3 -c 'import wordcount; c = wordcount.Counter(); c.add("a"); print(c.count("a"))'
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <brink.h>
#include <string.h>

typedef struct entry {
    const struct entry *before, *after;
    const char *word;
    long count;
} entry;
BRINK_TYPE(entry, before, after, word);

/* Python's objects are in memory that Brink cannot see, so `tree` is a registered root. */
typedef struct {
    PyObject head;
    const entry *tree;
} counter;

/* Returns a new tree, and leaves the path that it replaces to the collector. NULL without memory.
 */
static const entry *with_word(const entry *tree, const char *word)
{
    entry *made = BRINK_TRY_NEW(entry);
    if (made == NULL)
        return NULL;
    if (tree == NULL) {
        made->word = brink_try_strdup(word);
        made->count = 1;
        return made->word != NULL ? made : NULL;
    }
    *made = *tree;
    const int order = strcmp(word, made->word);
    if (order == 0) {
        made->count++;
        return made;
    }
    const entry *branch = with_word(order < 0 ? made->before : made->after, word);
    if (order < 0)
        made->before = branch;
    else
        made->after = branch;
    return branch != NULL ? made : NULL;
}

/* Any Python thread may call a method, and has to be attached before it reads a heap pointer. */
static const char *begin_call(PyObject *word)
{
    if (brink_thread_attach() == 0)
        return PyUnicode_AsUTF8(word);
    PyErr_NoMemory();
    return NULL;
}

static PyObject *counter_add(PyObject *self, PyObject *argument)
{
    const char *word = begin_call(argument);
    if (word == NULL)
        return NULL;
    const entry *tree = with_word(((counter *)self)->tree, word);
    if (tree == NULL)
        return PyErr_NoMemory();
    ((counter *)self)->tree = tree;
    Py_RETURN_NONE;
}

static PyObject *counter_count(PyObject *self, PyObject *argument)
{
    const char *word = begin_call(argument);
    if (word == NULL)
        return NULL;
    const entry *at = ((const counter *)self)->tree;
    for (int order; at != NULL && (order = strcmp(word, at->word)) != 0;)
        at = order < 0 ? at->before : at->after;
    return PyLong_FromLong(at != NULL ? at->count : 0);
}

static PyObject *counter_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    PyObject *self = PyType_GenericNew(type, arguments, keywords);
    if (self == NULL || brink_root_add(&((counter *)self)->tree, 1) == 0)
        return self;
    type->tp_free(self);
    return PyErr_NoMemory();
}

static void counter_free(PyObject *self)
{
    brink_root_remove(&((counter *)self)->tree);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *collections(PyObject *module, PyObject *unused)
{
    (void)module;
    (void)unused;
    struct brink_stats stats;
    brink_get_stats(&stats);
    return PyLong_FromUnsignedLongLong(stats.minor_collections + stats.major_collections);
}

static PyMethodDef counter_methods[] = {
    {"add", counter_add, METH_O, "Counts a word once more."},
    {"count", counter_count, METH_O, "How often a word has been added."},
    {NULL, NULL, 0, NULL}};

static PyTypeObject counter_type = {.ob_base = {.ob_base = {.ob_refcnt = 1}},
                                    .tp_name = "wordcount.Counter",
                                    .tp_basicsize = sizeof(counter),
                                    .tp_new = counter_new,
                                    .tp_dealloc = counter_free,
                                    .tp_methods = counter_methods};

static PyMethodDef functions[] = {
    {"collections", collections, METH_NOARGS, "How many collections Brink has made."},
    {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "wordcount", .m_size = -1,
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit_wordcount(void);

PyMODINIT_FUNC PyInit_wordcount(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL && PyModule_AddType(module, &counter_type) != 0)
        Py_CLEAR(module);
    return module;
}
