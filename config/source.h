/* The text of a YAML file, brought to UTF-8 from the way in which an editor saved it. */
#ifndef CONFIG_SOURCE_H
#define CONFIG_SOURCE_H

#include "core/status.h"

/* Stands for each byte that is not UTF-8. It does no harm in a comment. */
#define UNDECODED "\xEF\xBF\xBD"

#define NO_BREAK_SPACE "\xC2\xA0"

typedef struct {
    int line, column; /* counted from 1, in characters */
} Place;

typedef struct {
    char *text; /* every line ends in a bare \n; the caller frees it */
    size_t length;
} Source;

RekryStatus source_read(Source *source, const char *path, Message *message);

Place source_place(const Source *source, size_t offset);

/* The text from a place onwards. */
const char *source_at(const Source *source, Place place);

typedef struct {
    int width; /* bytes in a code unit: 1, 2 or 4 */
    int low;   /* position of the unit's least significant byte */
    int mark;  /* bytes of byte-order mark */
} Encoding;

/* Tells UTF-8, UTF-16 and UTF-32 apart by the mark, or by the zeros around a first character in
 * ASCII, as YAML 1.2 (section 5.2) does. */
Encoding encoding_detect(const unsigned char *bytes, size_t length);

/* Refuses a file that begins as a known kind of archive or binary data does, and says what to do.
 */
RekryStatus source_require_text(const void *bytes, size_t length, const char *path,
                                Message *message);

#endif
