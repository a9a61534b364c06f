// cmocka, with the headers that it expects before it.
#ifndef TESTS_SUPPORT_UNIT_H
#define TESTS_SUPPORT_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

// A seeded stream for test inputs: uniform in [low, high], and in [-1, 1).
size_t draw_between(uint64_t *state, size_t low, size_t high);
float draw_signed(uint64_t *state);

#endif
