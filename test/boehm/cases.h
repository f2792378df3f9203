/* The tests of gc.h. One program is built from them against Brink, and one against Boehm's own
 * header and library, which shows that they expect what Boehm does. */
#ifndef TEST_BOEHM_CASES_H
#define TEST_BOEHM_CASES_H

#define GC_THREADS
#include <gc.h>

#include "tap.h"

#include <stdint.h>
#include <string.h>

#define NOINLINE __attribute__((noinline))

/* A stray word may keep any one object alive, so tests drop MANY and expect MOST to die. */
enum { MANY = 100, MOST = 90 };

/* Runs `body` in a process of its own, after GC_INIT, under each set of Brink's options. */
void in_each_mode(const char *name, void (*body)(void));

/* The same for a body that counts collections or sets its own limit: with no options. */
void in_plain_mode(const char *name, void (*body)(void));

/* Wipes the stack below the caller, and collects. */
void collect(void);

/* Collects, and allocates enough to use again what has been freed. */
void churn(void);

/* An object that only is_intact can tell from reused memory. */
void *new_token(void);
bool is_intact(const void *token);

void test_allocation(void);
void test_control(void);
void test_finalizers(void);
void test_links(void);
void test_threads(void);

#endif
