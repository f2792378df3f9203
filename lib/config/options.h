/* The option string, parsed. Parsing is a pure function of the text. */
#ifndef CONFIG_OPTIONS_H
#define CONFIG_OPTIONS_H

#include "trap/base.h"

enum backing { BACKING_MMAP, BACKING_BRK };
enum array_mode { ARRAYS_AUTO, ARRAYS_FIXED, ARRAYS_MOVING };
enum major_mode { MAJOR_AUTO, MAJOR_COPY, MAJOR_COMPACT };

/* The first four are in the order of enum page_call. */
enum fault_kind {
    FAIL_MMAP,
    FAIL_MPROTECT,
    FAIL_MADVISE,
    FAIL_SBRK,
    FAIL_SYSCALL,
    FAIL_ALLOC,
    FORCE_TRAP,
    FORCE_MAJOR,
    FORCE_COMPACT,
    FAULT_KINDS
};

extern const char *const fault_kind_names[FAULT_KINDS];

struct fault_point {
    uint64_t at; /* counted from 1; 0 is never */
    bool onwards;
};

struct fault_plan {
    struct fault_point points[FAULT_KINDS];
    double alloc_rate;
    uint64_t seed; /* 0 picks one */
};

enum { OPTION_TEXT_BYTES = 1024, OPTION_ERROR_BYTES = 512 };
#define MIN_HEAP_LIMIT (1 * MIB)

struct options {
    size_t heap_limit; /* 0 takes it from the system */
    size_t nursery;    /* 0 follows Appel's rule */
    double gamma;
    enum backing backing;
    enum major_mode major;
    enum array_mode arrays;
    uint64_t gc_threads; /* 0 takes it from the system */
    uint64_t stress;
    uint64_t pause;  /* in nanoseconds; 0 stops the world for whole collections */
    int stop_signal; /* 0 is the default */
    bool verify;
    bool log;
    bool reuse_stack;
    bool overhead;
    bool pin_report;
    struct fault_plan faults;
    char sweep[OPTION_TEXT_BYTES];
    char profile[OPTION_TEXT_BYTES];
    char profile_stacks[OPTION_TEXT_BYTES];
    char timeline[OPTION_TEXT_BYTES];
    char pretenure[OPTION_TEXT_BYTES];
};

#define DEFAULT_OPTIONS                 \
    {                                   \
        .gamma = 3, .reuse_stack = true \
    }

/* The options in force. Changed only under the world's lock. */
extern struct options options;

enum option_scope { ALL_OPTIONS, FAULT_OPTIONS };

/* Applies `text` to `into`. On failure `error` says why, and `into` may be partly changed. */
bool options_parse(struct options *into, const char *text, enum option_scope scope,
                   char error[OPTION_ERROR_BYTES]);

/* Reads the next of a sweep's kinds, such as "fail_mmap+", and advances `text`. False at the end,
 * or at a word that is no kind, which `text` is then left at. */
bool options_next_sweep_kind(const char **text, enum fault_kind *kind, bool *onwards);
bool options_are_sweep_kinds(const char *text);

#endif
