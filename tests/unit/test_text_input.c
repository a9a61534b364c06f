#include "sim/base/csv_reader.h"
#include "sim/base/text.h"
#include "tests/support/scratch.h"
#include "tests/support/unit.h"

#include <stdio.h>
#include <string.h>

enum { SHOWN_BYTES = 4096 };

static bool show_row(void *context, const CsvRow *row, Error *error) {
    char *shown = context;
    snprintf(shown + strlen(shown), SHOWN_BYTES - strlen(shown), "%zu", row->line);
    for (size_t i = 0; i < row->count; i++) {
        snprintf(shown + strlen(shown), SHOWN_BYTES - strlen(shown), "<%s>", row->cells[i]);
    }
    return strcmp(row->cells[0], "bad") != 0 || BAD_INPUT(error, "bad row");
}

// Each row as its line and its <cells>, or else the message.
static const char *read_table(const char *text) {
    static char shown[SHOWN_BYTES];
    static Error error;
    *shown = '\0';
    const bool ok = csv_read(scratch_write("t.csv", text), "table", 20000, show_row, shown, &error);
    return ok ? shown : error.message;
}

static void tables_read_as_they_were_meant(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"a,b\n1,2", "1<a><b>2<1><2>"},
        {"\ufeffa;b\r\n0,5;2,5\r\n", "1<a><b>2<0,5><2,5>"},
        {"a\tb\r\t2\r", "1<a><b>2<><2>"},
        {"\ta,\tb,\t\n\t1\u00a0,\t2,,,\n", "1<a><b>2<1><2>"},
        {"Title\n\n||\na|b\n", "1<Title>4<a><b>"},
        {"sep=;\na,b;c\n", "2<a,b><c>"},
        {"# a; b; c\na,b\n", "1<# a; b; c>2<a><b>"},
        {" \"a,\"\"b\"\"\n;c\" ,d\ne,5\"\n", "1<a,\"b\"\n;c><d>3<e><5\">"},
        {"caf\xe9,1\n\x1a", "1<caf\u00e9><1>"},
        {"", ""},
        {"a,b\n\nbad,2\n", "t.csv:3: bad row"},
        {"a,b\n\"c,d\n", "t.csv:2: a quote opens here and never closes"},
        {"\"1\"2,3", "t.csv:1: '2' follows a closing quote; put the whole cell in quotes"},
        {"PK\3\4", "t.csv: this is a workbook or a compressed file; save the table as plain text"},
        {"\xff\xfe\x41", "t.csv: byte 2 is neither UTF-8 nor UTF-16; save the table as UTF-8 text"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_string_equal(read_table(cases[i][0]), cases[i][1]);
    }
}

static void limits_hold_at_their_edges(void **state) {
    (void)state;
    static char text[20002];
    memset(text, ',', 16383);
    assert_string_equal(read_table(text), "");
    text[16383] = ',';
    assert_string_equal(read_table(text),
                        "t.csv:1: this row has more than the limit of 16384 cells");
    memset(text, '\n', 20000);
    assert_string_equal(read_table(text), "");
    text[20000] = '\n';
    assert_string_equal(read_table(text),
                        "t.csv: this table is larger than the limit of 20000 bytes");
}

static void numbers_are_strict(void **state) {
    (void)state;
    uint64_t count = 0;
    double real = 0;
    assert_true(text_to_count(&count, "18446744073709551615") && count == UINT64_MAX);
    assert_true(text_to_count(&count, "012.0") && count == 12);
    assert_true(text_to_real(&real, "-.5E+1") && real == -5);
    static const char *const no_counts[] = {"-1", "1.5", "1.000", "1e3", "18446744073709551616"};
    static const char *const no_numbers[] = {"", " 1", "1x", "0x1", "inf", "nan", "1e999", "1,5"};
    for (size_t i = 0; i < sizeof no_counts / sizeof *no_counts; i++) {
        assert_false(text_to_count(&count, no_counts[i]));
    }
    for (size_t i = 0; i < sizeof no_numbers / sizeof *no_numbers; i++) {
        assert_false(text_to_count(&count, no_numbers[i]) || text_to_real(&real, no_numbers[i]));
    }
}

static void only_valid_utf8_survives_repair(void **state) {
    (void)state;
    char text[] = "\u00e9\u20ac\U0001f600 \xc0\xaf \xed\xa0\x80 \xf4\x90\x80\x80 \xe2\x82";
    text_repair(text);
    assert_string_equal(text, "\u00e9\u20ac\U0001f600 ?? ??? ???? ??");
}

static void control_characters_go_unless_allowed(void **state) {
    (void)state;
    char text[] = "\u00e9\033[2J\n\t-\x7f-\xff";
    text_make_printable(text, "\n");
    assert_string_equal(text, "\u00e9?[2J\n?-?-?");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_read_as_they_were_meant),
        cmocka_unit_test(limits_hold_at_their_edges),
        cmocka_unit_test(numbers_are_strict),
        cmocka_unit_test(only_valid_utf8_survives_repair),
        cmocka_unit_test(control_characters_go_unless_allowed),
    };
    return cmocka_run_group_tests(tests, scratch_enter, scratch_leave);
}
