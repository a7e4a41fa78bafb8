#include "config/source.h"

#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LARGEST_FILE = 1 << 20 };

Encoding encoding_detect(const unsigned char *bytes, size_t length)
{
    static const struct {
        const char *start; /* '?' is any byte */
        size_t length;
        Encoding encoding;
    } signs[] = {{"\0\0\xFE\xFF", 4, {4, 3, 4}}, {"\xFF\xFE\0\0", 4, {4, 0, 4}},
                 {"\0\0\0?", 4, {4, 3, 0}},      {"?\0\0\0", 4, {4, 0, 0}},
                 {"\xFE\xFF", 2, {2, 1, 2}},     {"\xFF\xFE", 2, {2, 0, 2}},
                 {"\0?", 2, {2, 1, 0}},          {"?\0", 2, {2, 0, 0}},
                 {"\xEF\xBB\xBF", 3, {1, 0, 3}}};
    for (size_t s = 0; s < sizeof signs / sizeof *signs; s++) {
        const unsigned char *start = (const unsigned char *)signs[s].start;
        size_t i = 0;
        while (i < signs[s].length && i < length && (start[i] == '?' || start[i] == bytes[i]))
            i++;
        if (i == signs[s].length)
            return signs[s].encoding;
    }
    return (Encoding){.width = 1};
}

RekryStatus source_require_text(const void *bytes, size_t length, const char *path,
                                Message *message)
{
    static const struct {
        size_t offset;
        const char *sign, *kind;
    } kinds[] = {{0, "\x1F\x8B", "compressed with gzip; unpack it with gunzip"},
                 {4, "1AY&SY", "compressed with bzip2; unpack it with bunzip2"},
                 {0, "\3757zXZ", "compressed with xz; unpack it with unxz"},
                 {0, "\x28\xB5\x2F\xFD", "compressed with zstd; unpack it with unzstd"},
                 {0, "\x04\x22\x4D\x18", "compressed with LZ4; unpack it with unlz4"},
                 {0, "\x1F\x9D", "compressed with compress; unpack it with uncompress"},
                 {0, "7z\xBC\xAF", "a 7-Zip archive; unpack it first"},
                 {0, "PK\3\4", "a zip archive, as .npz is too; unpack it, or export it as text"},
                 {257, "ustar", "a tar archive; unpack it with tar -xf"},
                 {0, "MATLAB ", "a MATLAB file; export it as text"},
                 {0, "\x93NUMPY", "a NumPy file; export it as text"},
                 {0, "\x89HDF", "an HDF5 file; export it as text"},
                 {1, "\x12\x7B\x50", "a PETSc binary matrix; export it as text"}};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        size_t count = strlen(kinds[i].sign), offset = kinds[i].offset;
        REQUIRE(
            length < offset + count ||
                memcmp((const char *)bytes + offset, kinds[i].sign, count) != 0 ||
                (offset > 4 && !memchr(bytes, '\0', offset)), /* text may hold "ustar" anywhere */
            message, REKRY_BAD_FILE, "%s: this is %s", path, kinds[i].kind);
    }
    return REKRY_OK;
}

static const char *encoding_name(Encoding encoding)
{
    if (encoding.width == 1)
        return "UTF-8";
    if (encoding.width == 2)
        return encoding.low ? "UTF-16BE" : "UTF-16LE";
    return encoding.low ? "UTF-32BE" : "UTF-32LE";
}

static bool decode(Source *source, char *bytes, size_t length)
{
    Encoding encoding = encoding_detect((unsigned char *)bytes, length);
    iconv_t converter = iconv_open("UTF-8", encoding_name(encoding));
    if (converter == (iconv_t)-1) /* NOLINT(performance-no-int-to-ptr): as POSIX defines it */
        return false;
    for (size_t i = 0; encoding.width == 1 && i < length; i++)
        if ((unsigned char)bytes[i] >= 0xF4) /* glibc would let codes beyond Unicode through */
            bytes[i] = (char)0xFF;
    size_t left = length - encoding.mark, room = strlen(UNDECODED) * length;
    char *in = bytes + encoding.mark, *out = source->text = calloc(room + 1, 1);
    while (out && left > 0 && iconv(converter, &in, &left, &out, &room) == (size_t)-1) {
        size_t unit = left < (size_t)encoding.width ? left : (size_t)encoding.width;
        in += unit;
        left -= unit;
        out = stpcpy(out, UNDECODED);
        room -= strlen(UNDECODED);
    }
    iconv_close(converter);
    source->length = out ? (size_t)(out - source->text) : 0;
    return out != NULL;
}

/* Makes every line end in \n, and drops the blanks of lines that hold no more than a comment,
 * because libyaml takes a tab there for indentation. */
static void tidy_lines(Source *source)
{
    char *out = source->text;
    const char *in = out, *end = in + source->length;
    while (in < end) {
        size_t blanks = strspn(in, " \t");
        if (strchr("#\r\n", in[blanks]))
            in += blanks;
        while (in < end && *in != '\r' && *in != '\n')
            *out++ = *in++;
        if (in < end) {
            in += in[0] == '\r' && in[1] == '\n' ? 2 : 1;
            *out++ = '\n';
        }
    }
    *out = '\0';
    source->length = (size_t)(out - source->text);
}

static RekryStatus load(Source *source, char *bytes, const char *path, Message *message)
{
    FILE *file = fopen(path, "rb");
    REQUIRE(file, message, REKRY_BAD_FILE, "%s: cannot open: %s", path, strerror(errno));
    size_t length = fread(bytes, 1, LARGEST_FILE + 1, file);
    int error = ferror(file) ? errno : 0;
    (void)fclose(file);
    REQUIRE(!error, message, REKRY_BAD_FILE, "%s: cannot read: %s", path, strerror(error));
    TRY(source_require_text(bytes, length, path, message));
    REQUIRE(length <= LARGEST_FILE, message, REKRY_BAD_FILE,
            "%s: larger than 1 MiB, the limit for a YAML file", path);
    REQUIRE(decode(source, bytes, length), message, REKRY_NO_MEMORY, "%s: cannot decode: %s", path,
            strerror(errno));
    tidy_lines(source);
    return REKRY_OK;
}

RekryStatus source_read(Source *source, const char *path, Message *message)
{
    *source = (Source){0};
    char *bytes = malloc(LARGEST_FILE + 1);
    REQUIRE(bytes, message, REKRY_NO_MEMORY, "%s: out of memory", path);
    RekryStatus status = load(source, bytes, path, message);
    free(bytes);
    return status;
}

static void advance(Place *place, const char *byte)
{
    if (*byte == '\n')
        *place = (Place){place->line + 1, 1};
    else if ((byte[1] & 0xC0) != 0x80) /* the last byte of a character */
        place->column++;
}

Place source_place(const Source *source, size_t offset)
{
    Place place = {1, 1};
    for (size_t i = 0; i < offset && i < source->length; i++)
        advance(&place, source->text + i);
    return place;
}

const char *source_at(const Source *source, Place place)
{
    const char *at = source->text;
    for (Place here = {1, 1}; *at && (here.line != place.line || here.column != place.column); at++)
        advance(&here, at);
    return at;
}
