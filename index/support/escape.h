/*
 * Escapes names and text, which may hold any bytes, so that they harm neither a terminal nor a
 * parser. The views and the command share this code.
 */
#ifndef GAMMAFS_SUPPORT_ESCAPE_H
#define GAMMAFS_SUPPORT_ESCAPE_H

#include "gammafs.h"

enum {
    ESCAPE_NAME = 1 << 0,     /* a newline as \n, and a backslash as \\ */
    ESCAPE_TAB = 1 << 1,      /* as \t */
    ESCAPE_TERMINAL = 1 << 2, /* a CR as \r; other controls but a tab, and non-UTF-8, as \xHH */
    ESCAPE_JSON = 1 << 3,     /* for the inside of a string; what is not UTF-8 becomes U+FFFD */
    ESCAPE_BASE64 = 1 << 4,
    /*
     * With ESCAPE_TERMINAL or ESCAPE_JSON: these write a tab, a CR or a quote by its code too, as
     * \x0d or \u0022. The command's listings and messages have this form.
     */
    ESCAPE_BY_CODE = 1 << 5
};

/* Bytes that stand for themselves, and the escape that follows them. Either may be empty. */
struct escaped_piece {
    gammafs_bytes plain;
    char escape[sizeof "\\u0000"];
};

/* Takes the next piece off a text that is not empty. It allocates nothing. */
struct escaped_piece escape_next(gammafs_bytes *text, uint32_t escapes);
/* ESCAPE_JSON for UTF-8. Otherwise ESCAPE_BASE64, and the member's key must end in "_base64". */
uint32_t json_escapes_for(gammafs_bytes text);

struct buffer;

bool append_escaped(struct buffer *out, gammafs_bytes text, uint32_t escapes, gammafs_error *error);
/* Appends "KEY":"TEXT", or "KEY_base64":"..." for text that is not UTF-8. */
bool append_json_member(struct buffer *out, const char *key, gammafs_bytes text,
                        gammafs_error *error);
/* In decimal. */
bool append_number(struct buffer *out, uint64_t value, gammafs_error *error);

#endif
