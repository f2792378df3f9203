/* The tests' helpers, for C++. */
#ifndef TEST_CXX_H
#define TEST_CXX_H

#include <brink.h>

#include <pthread.h>

#define _Noreturn [[noreturn]] // NOLINT(bugprone-reserved-identifier): C's keyword
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wshadow" /* tap_run names a struct and a function */
extern "C" {
#include "crew.h"
#include "tap.h"
#include "trail.h"
}
#pragma GCC diagnostic pop
#undef _Noreturn

#endif
