/* A text file of any size, gzipped or not, read as lines of blank-separated ASCII words. */
#ifndef CLI_FORMATS_LINES_H
#define CLI_FORMATS_LINES_H

#include "config/source.h"

#include <stdbool.h>
#include <zlib.h>

enum { LONGEST_LINE = 1024, MOST_WORDS = 6 };

typedef struct {
    const char *path;
    Message *message;
    gzFile file;
    Encoding encoding;
    unsigned char buffer[1 << 14];
    int at, filled;
    bool after_return; /* so that \r\n ends one line */

    long long number; /* of the present line */
    char text[LONGEST_LINE + 1];
    const char *words[MOST_WORDS];
    int count; /* of words, up to MOST_WORDS; 0 at the end of the file */
} Lines;

/* Close it whatever the status. */
RekryStatus lines_open(Lines *lines, const char *path, Message *message);
void lines_close(Lines *lines);

/* Moves to the next line that holds a word. With `comments`, a line ends at its first %. */
RekryStatus lines_next(Lines *lines, bool comments);

/* Sets the message to "path:line: cause", and returns REKRY_BAD_FILE. */
RekryStatus lines_refuse(const Lines *lines, const char *format, ...) PRINTF_LIKE(2);

#endif
