#include "models/portable_math.h"
#include "models/random.h"
#include "tests/support/unit.h"

#include <math.h>

// Random123's known answer for philox4x64-10 with a zero key and counter.
static void matches_the_published_vector(void **state) {
    (void)state;
    Random random = random_start(0, 0, RANDOM_FAULTS);
    assert_int_equal(random_bits(&random), 0x16554d9eca36314c);
    assert_int_equal(random_bits(&random), 0xdb20fe9d672d0fdc);
    assert_int_equal(random_bits(&random), 0xd7e772cee186176b);
    assert_int_equal(random_bits(&random), 0x7e68b68aec7ba23b);
}

static void streams_share_no_numbers(void **state) {
    (void)state;
    Random streams[] = {random_start(1, 2, RANDOM_FAULTS), random_start(2, 1, RANDOM_FAULTS),
                        random_start(1, 3, RANDOM_FAULTS), random_start(1, 2, RANDOM_TEST_BATCH)};
    uint64_t seen[64];
    for (size_t i = 0; i < 64; i++) {
        seen[i] = random_bits(&streams[i % 4]);
        for (size_t j = 0; j < i; j++) {
            assert_int_not_equal(seen[i], seen[j]);
        }
    }
}

// A plain remainder would put half of the draws in the lowest third of this range.
static void large_bounds_are_unbiased(void **state) {
    (void)state;
    const uint64_t third = (uint64_t)1 << 62;
    Random random = random_start(1, 0, RANDOM_FAULTS);
    size_t low = 0;
    for (size_t i = 0; i < 9000; i++) {
        const uint64_t value = random_below(&random, 3 * third);
        assert_true(value < 3 * third);
        low += value < third;
    }
    assert_in_range(low, 3000 - 200, 3000 + 200); // 4.5 standard deviations
}

static void assert_close(double value, double expected) {
    assert_true(fabs(value - expected) <= 1e-15 * fabs(expected));
}

static void portable_math_agrees_with_libm(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t i = 0; i < 20000; i++) {
        const double x = draw_signed(&seed);
        const int exponent = (int)draw_between(&seed, 0, 2000) - 1040;
        assert_close(portable_log(ldexp(2 + x, exponent)), log(ldexp(2 + x, exponent)));
        assert_close(portable_log(1 + x / 2), log(1 + x / 2));
        assert_close(portable_log1p(ldexp(x, -(int)(i % 80))), log1p(ldexp(x, -(int)(i % 80))));
        assert_close(portable_exp(700 * x), exp(700 * x));
    }
    assert_true(portable_log(1) == 0 && portable_exp(0) == 1);
    assert_true(portable_log(0) == -INFINITY && portable_log1p(-1) == -INFINITY);
    assert_true(portable_exp(-1e9) == 0 && portable_exp(720) == INFINITY);
    assert_true(isnan(portable_log(-1)) && isnan(portable_exp(NAN)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matches_the_published_vector),
        cmocka_unit_test(streams_share_no_numbers),
        cmocka_unit_test(large_bounds_are_unbiased),
        cmocka_unit_test(portable_math_agrees_with_libm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
