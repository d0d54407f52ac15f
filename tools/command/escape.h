/* Writes names, which may hold any bytes, so that they harm neither a terminal nor a parser. */
#ifndef GAMMAFS_COMMAND_ESCAPE_H
#define GAMMAFS_COMMAND_ESCAPE_H

#include "gammafs.h"

#include <stdio.h>

enum {
    ESCAPE_LINES = 1 << 0,    /* a newline as \n, and a backslash as \\ */
    ESCAPE_CONTROLS = 1 << 1, /* control characters, and bytes that are not UTF-8, as \xHH */
    ESCAPE_TABS = 1 << 2      /* as \t */
};

/* What a listing on `stream` needs. */
unsigned escapes_for(FILE *stream);
void write_escaped(FILE *stream, gammafs_bytes text, unsigned escapes);
/* With its quotes. A byte that is not UTF-8 becomes U+FFFD. */
void write_json_string(FILE *stream, gammafs_bytes text);
/* "KEY":"TEXT", or "KEY_base64":"..." where the text is not UTF-8. */
void write_json_text(FILE *stream, const char *key, gammafs_bytes text);

gammafs_bytes bytes_of_string(const char *string);

#endif
