#include "sim/reports/cells.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

void csv_write_number(FILE *stream, double value) {
    char text[32] = "";
    for (int digits = DBL_DIG; !isnan(value) && digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, value);
        if (strtod(text, NULL) == value) {
            break;
        }
    }
    fprintf(stream, ",%s", text);
}

void csv_write_score(FILE *stream, double score) {
    csv_write_number(stream, isfinite(score) ? score : INFINITY);
}

void print_text_line(FILE *stream, const char *text) {
    for (; *text; text++) {
        fputc(iscntrl((unsigned char)*text) ? '?' : *text, stream);
    }
    fputc('\n', stream);
}
