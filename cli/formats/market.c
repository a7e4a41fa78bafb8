#include "cli/formats/market.h"

#include "cli/formats/lines.h"
#include "core/text.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A file may declare this many rows, and this many more for each entry that it holds. */
enum { FREE_ROWS = 10000, ROWS_PER_ENTRY = 10 };

typedef enum { GENERAL, SYMMETRIC, SKEW, HERMITIAN } Symmetry;

typedef struct {
    Lines lines;
    bool array, pattern;
    Symmetry symmetry;
    int rows, columns;
    long long declared;
    int side; /* of the diagonal on which a symmetric file's entries lie: -1, 1, or 0 so far */
    Entry *entries;
    size_t count, capacity;
} Reader;

static RekryStatus read_banner(Reader *reader)
{
    Lines *lines = &reader->lines;
    const char **word = lines->words;
    TRY(lines_next(lines, false));
    if (lines->count == 0)
        return lines_refuse(lines, "the file is empty");
    if (lines->count != 5 || text_find_word("%%matrixmarket|%matrixmarket", word[0]) < 0 ||
        text_find_word("matrix", word[1]) < 0)
        return lines_refuse(lines, "expected a Matrix Market banner such as "
                                   "'%%%%MatrixMarket matrix coordinate real general'");
    int format = text_find_word("coordinate|array", word[2]);
    int field = text_find_word("pattern|real|double|integer|unsigned-integer", word[3]);
    int symmetry = text_find_word("general|symmetric|skew-symmetric|hermitian", word[4]);
    if (format < 0)
        return lines_refuse(lines, "the format must be coordinate or array, not '%s'", word[2]);
    if (field < 0 || (field == 0 && format == 1))
        return lines_refuse(lines, "%s entries are not supported; they must be real or integer%s",
                            word[3], format == 0 ? ", or a pattern" : " in an array");
    if (symmetry < 0)
        return lines_refuse(lines,
                            "the symmetry must be general, symmetric or skew-symmetric, "
                            "not '%s'",
                            word[4]);
    reader->array = format == 1;
    reader->pattern = field == 0;
    reader->symmetry = symmetry;
    return REKRY_OK;
}

static RekryStatus read_whole(const Lines *lines, int position, const char *what, long long least,
                              long long most, long long *value)
{
    const char *word = lines->words[position];
    char *end = NULL;
    double number = (double)strtoll(word, &end, 10);
    bool whole = !*end || (text_to_real(word, &number) && number == floor(number));
    if (!whole || number < (double)least || number > (double)most)
        return lines_refuse(lines, "the %s must be a whole number from %lld to %lld, not '%.40s'",
                            what, least, most, word);
    *value = (long long)number;
    return REKRY_OK;
}

static RekryStatus read_value(const Lines *lines, int position, double *value)
{
    const char *word = lines->words[position];
    if (text_to_real(word, value))
        return REKRY_OK;
    /* Fortran drops the letter before an exponent of three digits: 0.1-100. */
    int mantissa = (int)strlen(word) - 4;
    if (mantissa > 0 && strchr(word, '.') && strchr("+-", word[mantissa])) {
        char mended[LONGEST_LINE + 2];
        text_format(mended, sizeof mended, "%.*se%s", mantissa, word, word + mantissa);
        if (text_to_real(mended, value))
            return REKRY_OK;
    }
    return lines_refuse(lines, "'%.40s' is not a finite number in double precision%s", word,
                        strchr(word, ',') ? " (write a decimal point, not a comma)" : "");
}

static RekryStatus read_size(Reader *reader)
{
    Lines *lines = &reader->lines;
    TRY(lines_next(lines, true));
    if (lines->count != (reader->array ? 2 : 3))
        return lines_refuse(lines, "expected the size, as 'rows columns%s'",
                            reader->array ? "" : " entries");
    long long rows = 0, columns = 0;
    TRY(read_whole(lines, 0, "number of rows", 1, INT_MAX - 1, &rows));
    TRY(read_whole(lines, 1, "number of columns", 1, INT_MAX - 1, &columns));
    reader->rows = (int)rows;
    reader->columns = (int)columns;
    if (reader->symmetry != GENERAL && rows != columns)
        return lines_refuse(lines, "%lld by %lld is not square, so it must be general", rows,
                            columns);
    if (!reader->array)
        TRY(read_whole(lines, 2, "number of entries", 0, 1LL << 53, &reader->declared));
    else if (reader->symmetry == GENERAL)
        reader->declared = rows * columns;
    else
        reader->declared = rows * (reader->symmetry == SKEW ? rows - 1 : rows + 1) / 2;

    /* Assembly needs about three times the memory of the entries. */
    double needed = 3.0 * sizeof(Entry) * (double)reader->declared;
    double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    if (memory > 0 && needed > memory)
        return lines_refuse(lines, "%lld entries would not fit in this machine's memory",
                            reader->declared);
    return REKRY_OK;
}

/* Memory grows with what the file holds, never with what it declares. */
static RekryStatus append(Reader *reader, Entry entry)
{
    if (reader->count == reader->capacity) {
        reader->capacity = 2 * reader->capacity + 1024;
        Entry *entries = realloc(reader->entries, reader->capacity * sizeof *entries);
        REQUIRE(entries, reader->lines.message, REKRY_NO_MEMORY, "%s: out of memory",
                reader->lines.path);
        reader->entries = entries;
    }
    reader->entries[reader->count++] = entry;
    return REKRY_OK;
}

static RekryStatus store(Reader *reader, Entry entry)
{
    TRY(append(reader, entry));
    if (reader->symmetry == GENERAL || entry.row == entry.column)
        return REKRY_OK;
    int side = entry.row > entry.column ? -1 : 1;
    if (side == -reader->side)
        return lines_refuse(&reader->lines, "entries on both sides of the diagonal: a symmetric "
                                            "file holds one triangle, a general one both");
    reader->side = side;
    return append(reader, (Entry){entry.column, entry.row,
                                  reader->symmetry == SKEW ? -entry.value : entry.value});
}

static RekryStatus read_coordinate_entry(Reader *reader)
{
    const Lines *lines = &reader->lines;
    if (lines->count != (reader->pattern ? 2 : 3))
        return lines_refuse(lines, "expected 'row column%s', separated by blanks",
                            reader->pattern ? "" : " value");
    long long row = 0, column = 0;
    double value = 1;
    TRY(read_whole(lines, 0, "row index", 1, reader->rows, &row));
    TRY(read_whole(lines, 1, "column index", 1, reader->columns, &column));
    if (!reader->pattern)
        TRY(read_value(lines, 2, &value));
    return store(reader, (Entry){(int)row - 1, (int)column - 1, value});
}

static int first_row(const Reader *reader, int column)
{
    return reader->symmetry == GENERAL ? 0 : column + (reader->symmetry == SKEW);
}

static RekryStatus read_array_entry(Reader *reader, Entry *next)
{
    if (reader->lines.count != 1)
        return lines_refuse(&reader->lines, "an array has one value a line, column after column");
    TRY(read_value(&reader->lines, 0, &next->value));
    TRY(store(reader, *next));
    if (++next->row == reader->rows)
        next->row = first_row(reader, ++next->column);
    return REKRY_OK;
}

static RekryStatus read_entries(Reader *reader)
{
    Lines *lines = &reader->lines;
    Entry next = {.row = first_row(reader, 0)};
    for (long long k = 0; k < reader->declared; k++) {
        TRY(lines_next(lines, true));
        if (lines->count == 0)
            return lines_refuse(lines, "the file is cut short: it ends after %lld of %lld entries",
                                k, reader->declared);
        TRY(reader->array ? read_array_entry(reader, &next) : read_coordinate_entry(reader));
    }
    TRY(lines_next(lines, true));
    if (lines->count > 0)
        return lines_refuse(lines, "more than the %lld entries that the size line declares",
                            reader->declared);
    return REKRY_OK;
}

/* `rows` is the dimension that the caller cannot vouch for. */
static RekryStatus check_content(const Reader *reader, int rows)
{
    if (rows > FREE_ROWS + ROWS_PER_ENTRY * reader->declared)
        return lines_refuse(&reader->lines,
                            "the size %d by %d is far beyond the file's %lld entries", reader->rows,
                            reader->columns, reader->declared);
    return REKRY_OK;
}

static RekryStatus assemble(const Reader *reader, Sparse *matrix, int rows, int columns,
                            int threads)
{
    const Lines *lines = &reader->lines;
    REQUIRE(sparse_assemble(matrix, rows, columns, reader->entries, reader->count, threads),
            lines->message, REKRY_NO_MEMORY, "%s: out of memory", lines->path);
    for (size_t k = 0; k < matrix->start[rows]; k++)
        if (!isfinite(matrix->value[k])) {
            sparse_free(matrix);
            return lines_refuse(lines, "the sum of repeated entries overflows");
        }
    return REKRY_OK;
}

static RekryStatus read_matrix(Reader *reader, Sparse *matrix, int threads)
{
    if (reader->rows != reader->columns)
        return lines_refuse(&reader->lines, "the matrix is %d by %d, but must be square",
                            reader->rows, reader->columns);
    TRY(check_content(reader, reader->rows));
    TRY(read_entries(reader));
    return assemble(reader, matrix, reader->rows, reader->columns, threads);
}

static RekryStatus read_vectors(Reader *reader, Sparse *vectors, int n)
{
    bool as_columns = reader->rows == n;
    if (!as_columns && !(reader->rows == 1 && reader->columns == n))
        return lines_refuse(&reader->lines, "this file has %d rows, but the matrix has %d",
                            reader->rows, n);
    int count = as_columns ? reader->columns : 1;
    TRY(check_content(reader, count));
    TRY(read_entries(reader));
    for (size_t k = 0; as_columns && k < reader->count; k++) {
        Entry entry = reader->entries[k];
        reader->entries[k] = (Entry){entry.column, entry.row, entry.value};
    }
    return assemble(reader, vectors, count, n, 1);
}

static RekryStatus read_file(Sparse *result, const char *path,
                             RekryStatus (*read_body)(Reader *, Sparse *, int), int argument,
                             Message *message)
{
    Reader reader = {0};
    *result = (Sparse){0};
    RekryStatus status = lines_open(&reader.lines, path, message);
    if (status == REKRY_OK)
        status = read_banner(&reader);
    if (status == REKRY_OK)
        status = read_size(&reader);
    if (status == REKRY_OK)
        status = read_body(&reader, result, argument);
    lines_close(&reader.lines);
    free(reader.entries);
    return status;
}

RekryStatus market_read_matrix(Sparse *matrix, const char *path, int threads, Message *message)
{
    return read_file(matrix, path, read_matrix, threads, message);
}

RekryStatus market_read_vectors(Sparse *vectors, const char *path, int n, Message *message)
{
    return read_file(vectors, path, read_vectors, n, message);
}

void market_write_array(FILE *file, const double *values, long long rows, long long columns)
{
    fprintf(file, "%%%%MatrixMarket matrix array real general\n%lld %lld\n", rows, columns);
    for (long long i = 0; i < rows * columns; i++) {
        char text[32];
        text_format(text, sizeof text, "%.17g\n", values[i]);
        fputs(text, file);
    }
}

void market_write_matrix(FILE *file, const Sparse *matrix, const double *divisors,
                         const char *comment)
{
    fputs("%%MatrixMarket matrix coordinate real general\n", file);
    if (comment)
        fprintf(file, "%% %s\n", comment);
    fprintf(file, "%d %d %zu\n", matrix->rows, matrix->columns, matrix->start[matrix->rows]);
    locale_t previous = text_enter_c_locale();
    for (int i = 0; i < matrix->rows; i++)
        for (size_t k = matrix->start[i]; k < matrix->start[i + 1]; k++)
            fprintf(file, "%d %d %.17g\n", i + 1, matrix->column[k] + 1,
                    matrix->value[k] / divisors[matrix->column[k]]);
    text_leave_c_locale(previous);
}
