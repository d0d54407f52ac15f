/*
 * Reads the words of an attractor file, line by line, in constant memory. Blank lines, comments
 * from '#' on, carriage returns and a UTF-8 byte-order mark are passed over.
 */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_SCANNER_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_SCANNER_H

#include "text_index/attractor/attractor.h"

enum {
    SCANNER_WORD_BYTES = 32,
    SCANNER_BUFFER_BYTES = 16 << 10
};

struct scanner {
    const struct attractor_request *request;
    gammafs_error *error;
    uint64_t line; /* from 1 */
    char word[SCANNER_WORD_BYTES];
    int descriptor;
    bool at_end;
    uint64_t bytes_read;
    size_t next;
    size_t filled;
    uint8_t buffer[SCANNER_BUFFER_BYTES];
};

/* A callback that reads all the words of one line. */
typedef bool (*line_reader)(void *context, struct scanner *scanner);

/* Calls `read_line` for each line of request->path that has a word, and refuses words it leaves. */
bool scan_lines(const struct attractor_request *request, line_reader read_line, void *context,
                gammafs_error *error);

/* Whether the line has another word. */
bool scanner_has_word(struct scanner *scanner);
/* Each of these reads the next word. `what` names that word in a message. */
bool scan_word(struct scanner *scanner, const char *what);
bool scan_number(struct scanner *scanner, const char *what, uint64_t *value);
bool scan_positive(struct scanner *scanner, const char *what, uint64_t *value);
bool scan_byte(struct scanner *scanner, uint8_t *byte);

/* reserve() for the file's items. It fails, naming the line, if they need over `memory` bytes. */
bool scanner_reserve(struct scanner *scanner, void *items, size_t *capacity, uint64_t needed,
                     size_t size, uint64_t memory);

/* Sets GAMMAFS_ERROR_INPUT with "FILE: line LINE: ...". */
void error_set_line(gammafs_error *error, const char *path, uint64_t line, const char *format, ...)
    __attribute__((format(printf, 4, 5), cold));

#define fail_line(...) (error_set_line(__VA_ARGS__), error_result())
#define fail_scan(scanner, ...) \
    fail_line((scanner)->error, (scanner)->request->path, (scanner)->line, __VA_ARGS__)

#endif
