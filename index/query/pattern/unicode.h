/*
 * The index knows bytes, and the case of ASCII letters alone. A Unicode pattern is therefore looked
 * up in each of its spellings: in the cases of its other letters, and in the query's encoding.
 * Where spellings would not pay, the patterns and the scanned text are folded to one case instead.
 */
#ifndef GAMMAFS_QUERY_PATTERN_UNICODE_H
#define GAMMAFS_QUERY_PATTERN_UNICODE_H

#include "query/pattern/regex_literals.h"
#include "support/utf8.h"

struct pattern_options;

/* An encoding with one byte for each character that agrees with ASCII, such as Latin-1. */
struct encoding {
    uint32_t codes[UINT8_MAX + 1]; /* of each byte; U+FFFD for one that has no character */
};

/* `name` is one that iconv knows. Gives NULL for UTF-8 itself. The caller frees the encoding. */
bool encoding_load(const char *name, struct encoding **encoding, gammafs_error *error);
/* The character at `index`, in `encoding` or else in UTF-8. Past the end, its length is 0. */
static inline struct character read_character(gammafs_bytes text, size_t index,
                                              const struct encoding *encoding)
{
    if (index >= text.length)
        return (struct character){0};
    return encoding == NULL ? utf8_read(text, index)
                            : (struct character){encoding->codes[text.bytes[index]], 1};
}

/* Appends the bytes as UTF-8. */
bool encoding_decode(const struct encoding *encoding, gammafs_bytes bytes, struct buffer *out,
                     gammafs_error *error);

enum {
    MAX_CASES = 4 /* as of Θ, θ, ϑ and ϴ */
};

struct cases {
    uint32_t codes[MAX_CASES]; /* ascending */
    uint32_t count;
};

/*
 * Tells which characters are one letter in several cases. The answers come from PCRE2, so fixed
 * patterns, expressions and the strings that the index looks up cannot disagree. The table starts
 * zeroed, and learns each letter that is spelt with it.
 */
struct case_table {
    struct buffer alphabet; /* in UTF-8, every character that may have another case */
    /* For each code: 1 plus its place in `letters` if learnt, or else 0 outside the alphabet. */
    uint16_t *letter_of;
    struct cases *letters;
    size_t count;
    size_t capacity;
};

/* Two characters have the same key just if they are one letter. One must have been learnt. */
uint32_t case_table_key(const struct case_table *table, uint32_t code);
void case_table_free(struct case_table *table);

/* Learns the letters of a pattern in UTF-8, and appends the key of each character, in UTF-8. */
bool fold_pattern(gammafs_bytes pattern, struct case_table *cases, struct buffer *out,
                  gammafs_error *error);

/* Text in which folded patterns can be found as bytes. It starts zeroed, and may be used again. */
struct folded_text {
    struct buffer bytes;
    /* For each of those bytes and for their end, where its character starts in the plain text. */
    uint32_t *origins;
    size_t origin_capacity;
};

/* Reads less than 4 GiB of text in `encoding`, or else in UTF-8, whose ill-formed bytes stay. */
bool fold_text(gammafs_bytes text, const struct case_table *cases, const struct encoding *encoding,
               struct folded_text *folded, gammafs_error *error);
void folded_text_free(struct folded_text *folded);

/*
 * Spells the start of a fixed pattern in every way, in `encoding` or else in UTF-8. It takes as
 * much of the pattern as has at most `most` spellings, and gives the rest. `cases` is NULL where
 * case matters. If the encoding lacks a character, there is no spelling. Free the spellings after a
 * failure too.
 */
bool spell_prefix(gammafs_bytes pattern, struct case_table *cases, const struct encoding *encoding,
                  size_t most, struct strings *spellings, gammafs_bytes *rest,
                  gammafs_error *error);

/*
 * Rewrites a Unicode expression as one on bytes, with the spellings of each character as
 * alternatives. The result is meant for regex_literals_extract(), and not for matching.
 */
bool spell_expression(gammafs_bytes expression, const struct pattern_options *options,
                      struct buffer *out, gammafs_error *error);

#endif
