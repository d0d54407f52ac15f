/* Spells characters as bytes, and multiplies the spellings out or writes them as alternatives. */
#include "query/pattern/spelling.h"

#include "query/pattern/regex_tokens.h"
#include "support/append.h"
#include "support/utf8.h"

#include <stdio.h>

static bool add_encoded(const struct encoding *encoding, uint32_t code, struct strings *spellings,
                        gammafs_error *error)
{
    for (uint32_t value = ASCII_END; value <= UINT8_MAX; value++) {
        const uint8_t byte = (uint8_t)value;
        if (encoding->codes[byte] == code)
            strings_add(spellings, (gammafs_bytes){&byte, 1}, (gammafs_bytes){0}, error);
    }
    return !failed(error);
}

/* Adds the spellings of a character. The index folds ASCII, so a to z also stand for A to Z. */
static bool spell_character(uint32_t code, struct case_table *table,
                            const struct encoding *encoding, struct strings *spellings,
                            gammafs_error *error)
{
    struct cases cases = {{code}, 1};
    if (table != NULL && !case_table_learn(table, code, &cases, error))
        return false;
    for (uint32_t index = table != NULL && cases.codes[0] - 'A' < 26; index < cases.count;
         index++) {
        uint8_t bytes[UTF8_MAX_BYTES];
        const gammafs_bytes spelling = {bytes, utf8_write(cases.codes[index], bytes)};
        if (encoding != NULL && spelling.length > 1)
            add_encoded(encoding, cases.codes[index], spellings, error);
        else
            strings_add(spellings, spelling, (gammafs_bytes){0}, error);
    }
    return !failed(error);
}

/* ---- Fixed patterns ---- */

/* Replaces `heads` by every head followed by every tail. */
static void multiply(struct strings *heads, const struct strings *tails, gammafs_error *error)
{
    /* A single spelling grows in place, or a long pattern would take quadratic time. */
    if (heads->ends.count == 1 && tails->ends.count == 1) {
        append_buffer(&heads->bytes, &tails->bytes, error);
        heads->ends.values[0] = heads->bytes.length;
        return;
    }
    struct strings product = {0};
    for (size_t head = 0; head < heads->ends.count; head++) {
        for (size_t tail = 0; tail < tails->ends.count; tail++)
            strings_add(&product, strings_get(heads, head), strings_get(tails, tail), error);
    }
    strings_free(heads);
    *heads = product;
}

bool spell_prefix(gammafs_bytes pattern, struct case_table *cases, const struct encoding *encoding,
                  size_t most, struct strings *spellings, gammafs_bytes *rest, gammafs_error *error)
{
    enum {
        /* Several spellings stop here: longer ones are no rarer, and each costs a lookup. */
        ENOUGH_BYTES = 64
    };
    struct strings next = {0};
    size_t spelt = 0;
    numbers_push(&spellings->ends, 0, error);
    /* The table has to learn the letters of the rest too. */
    for (size_t index = 0; index < pattern.length && !failed(error);) {
        const struct character character = utf8_read(pattern, index);
        next.bytes.length = next.ends.count = 0;
        spell_character(character.code, cases, encoding, &next, error);
        const size_t count = spellings->ends.count * next.ends.count;
        if (index == spelt && count <= most && (count <= 1 || spelt < ENOUGH_BYTES)) {
            multiply(spellings, &next, error);
            spelt += character.length;
        }
        index += character.length;
    }
    strings_free(&next);
    *rest = (gammafs_bytes){pattern.bytes + spelt, pattern.length - spelt};
    return !failed(error);
}

/* ---- Expressions ---- */

/* A character that has no spelling cannot match, so anything may stand for it. */
static bool append_alternatives(const struct strings *spellings, struct buffer *out,
                                gammafs_error *error)
{
    append_text(out, spellings->ends.count == 0 ? "(?:\\xFF" : "(?:", error);
    for (size_t index = 0; index < spellings->ends.count; index++) {
        const gammafs_bytes spelling = strings_get(spellings, index);
        append_text(out, index > 0 ? "|" : "", error);
        for (size_t place = 0; place < spelling.length; place++) {
            char escape[sizeof "\\xFF"];
            (void)snprintf(escape, sizeof escape, "\\x%02X", spelling.bytes[place]);
            append_text(out, escape, error);
        }
    }
    return append_text(out, ")", error) && !failed(error);
}

/* A flag such as (?i) holds from where it stands, so the letters before it need no other case. */
static bool spell_tokens(gammafs_bytes expression, const struct pattern_options *options,
                         const struct encoding *encoding, struct buffer *out, gammafs_error *error)
{
    struct tokenizer tokenizer = {.expression = expression, .unicode = true};
    struct strings spellings = {0};
    bool fold = options->fold;
    for (struct token token = token_next(&tokenizer); token.kind != TOKEN_END && !failed(error);
         token = token_next(&tokenizer)) {
        fold |= token.folds;
        spellings.bytes.length = spellings.ends.count = 0;
        for (size_t index = 0; token.kind == TOKEN_CHARACTER && index < token.member_count; index++)
            spell_character(token.members[index], fold ? options->cases : NULL, encoding,
                            &spellings, error);
        if (token.kind == TOKEN_CHARACTER)
            append_alternatives(&spellings, out, error);
        else if (token.kind == TOKEN_WILDCARD || token.kind == TOKEN_UNKNOWN)
            append_text(out, token.kind == TOKEN_WILDCARD ? "." : "(*F)", error);
        else
            append_bytes(out, expression.bytes + token.start, token.end - token.start, error);
    }
    strings_free(&spellings);
    return !failed(error);
}

bool spell_expression(gammafs_bytes expression, const struct pattern_options *options,
                      struct buffer *out, gammafs_error *error)
{
    if (!spell_tokens(expression, options, NULL, out, error))
        return false;
    if (options->encoding == NULL)
        return true;
    struct buffer encoded = {0};
    if (spell_tokens(expression, options, options->encoding, &encoded, error) &&
        (encoded.length != out->length ||
         (encoded.length > 0 && memcmp(encoded.bytes, out->bytes, out->length) != 0)) &&
        append_text(out, "|", error))
        append_buffer(out, &encoded, error);
    buffer_free(&encoded);
    return !failed(error);
}
