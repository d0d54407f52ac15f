/* Writes numbers, names and text into lines of output. */
#ifndef GAMMAFS_SUPPORT_ESCAPE_H
#define GAMMAFS_SUPPORT_ESCAPE_H

#include "support/append.h"

enum {
    ESCAPE_NAME = 1 << 0,    /* a newline as \n, and a backslash as \\ */
    ESCAPE_TAB = 1 << 1,     /* as \t */
    ESCAPE_TERMINAL = 1 << 2 /* other control characters, and what is not UTF-8, as \xHH */
};

bool append_number(struct buffer *out, uint64_t value, gammafs_error *error);
bool append_escaped(struct buffer *out, gammafs_bytes text, uint32_t escapes, gammafs_error *error);
/* Appends "KEY":"TEXT", or "KEY_base64":"..." for text that is not UTF-8. */
bool append_json_member(struct buffer *out, const char *key, gammafs_bytes text,
                        gammafs_error *error);

#endif
