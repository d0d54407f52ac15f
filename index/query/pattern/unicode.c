/* Learns encodings from iconv and letter cases from PCRE2, and spells patterns with them. */
#include "query/pattern/unicode.h"

#include "query/pattern/literal_set.h"
#include "query/pattern/regex.h"
#include "query/pattern/regex_tokens.h"
#include "support/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum {
    REPLACEMENT_CHARACTER = 0xFFFD,
    CASED_END = 0x20000,  /* the later planes of Unicode hold no script with cases */
    UNLEARNT = UINT16_MAX /* in `letter_of`, for a character of the alphabet */
};

/* ---- Encodings ---- */

/* False for a byte that starts a longer sequence, or that stands for several characters. */
static bool convert_byte(iconv_t converter, uint8_t byte, uint32_t *code)
{
    uint8_t converted[2 * UTF8_MAX_BYTES];
    char *source = (char *)&byte;
    char *target = (char *)converted;
    size_t left = 1;
    size_t room = sizeof converted;
    *code = REPLACEMENT_CHARACTER;
    if (iconv(converter, &source, &left, &target, &room) == (size_t)-1)
        return errno == EILSEQ;
    /* Some converters hold a letter back, to see whether an accent follows. */
    if (iconv(converter, NULL, NULL, &target, &room) == (size_t)-1 || room == sizeof converted)
        return false;
    const gammafs_bytes text = {converted, sizeof converted - room};
    *code = utf8_read(text, 0).code;
    return utf8_read(text, 0).length == text.length;
}

bool encoding_load(const char *name, struct encoding **encoding, gammafs_error *error)
{
    *encoding = NULL;
    if (strcasecmp(name, "UTF-8") == 0 || strcasecmp(name, "UTF8") == 0)
        return true;
    /* iconv lacks the usual spelling of this one, and takes "" for the locale's encoding. */
    iconv_t converter = iconv_open("UTF-8", strcasecmp(name, "latin-1") == 0 ? "latin1" : name);
    if ((intptr_t)converter == -1)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown encoding '%s'; iconv -l lists them",
                    name);
    *encoding = allocate(1, sizeof **encoding, error);
    bool fits = name[0] != '\0';
    for (uint32_t byte = 0; *encoding != NULL && fits && byte <= UINT8_MAX; byte++) {
        uint32_t *code = &(*encoding)->codes[byte];
        fits = convert_byte(converter, (uint8_t)byte, code) &&
               (byte < ASCII_END ? *code == byte : *code >= ASCII_END);
    }
    iconv_close(converter);
    if (!fits)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "the encoding '%s' is not one of single bytes that extends ASCII, as latin1 "
                    "is; convert such files with iconv before packing (UTF-16 with a byte-order "
                    "mark needs neither)",
                    name);
    return *encoding != NULL;
}

bool encoding_decode(const struct encoding *encoding, gammafs_bytes bytes, struct buffer *out,
                     gammafs_error *error)
{
    if (!buffer_reserve(out, out->length + UTF8_MAX_BYTES * bytes.length, error))
        return false;
    for (size_t index = 0; index < bytes.length; index++)
        out->length += utf8_write(encoding->codes[bytes.bytes[index]], out->bytes + out->length);
    return true;
}

/* ---- Cases ---- */

/* Letters, Roman numerals, circled letters and the Greek iota subscript. */
static const char cased_class[] = "[\\p{L&}\\p{Nl}\\p{So}\\x{345}]+";

/* Appends to `out` all that the expression matches in `text`. */
static bool collect(const char *expression, bool fold, gammafs_bytes text, struct buffer *out,
                    gammafs_error *error)
{
    const struct pattern_options options = {.fold = fold, .unicode = true};
    struct regex *regex = regex_new(bytes_of(expression), &options, error);
    struct regex_scratch *scratch = regex == NULL ? NULL : regex_scratch_new(NULL, error);
    struct regex_span span = {0};
    bool goes_on = scratch != NULL && regex_accelerate(regex, false, error);
    while (goes_on)
        goes_on = regex_match(regex, scratch, text, span.end, &span, error) &&
                  span.start != REGEX_NO_MATCH &&
                  append_bytes(out, text.bytes + span.start, span.end - span.start, error);
    regex_scratch_free(scratch);
    regex_free(regex);
    return !failed(error);
}

static bool make_alphabet(struct case_table *table, gammafs_error *error)
{
    table->letter_of = allocate_zeroed(CASED_END, sizeof *table->letter_of, error);
    uint8_t *all = allocate(CASED_END, UTF8_MAX_BYTES, error);
    size_t length = 0;
    for (uint32_t code = 'A'; all != NULL && code < CASED_END; code++)
        length += is_surrogate(code) ? 0 : utf8_write(code, all + length);
    const bool made =
        all != NULL && !failed(error) &&
        collect(cased_class, false, (gammafs_bytes){all, length}, &table->alphabet, error);
    free(all);
    for (size_t index = 0; made && index < table->alphabet.length;) {
        const struct character character = utf8_read(buffer_bytes(&table->alphabet), index);
        table->letter_of[character.code] = UNLEARNT;
        index += character.length;
    }
    return made;
}

/* PCRE2 has no call for the cases of a letter, so this searches the alphabet for the letter. */
static bool add_letter(struct case_table *table, uint32_t code, gammafs_error *error)
{
    char expression[16];
    (void)snprintf(expression, sizeof expression, "\\x{%x}", code);
    struct buffer found = {0};
    if (reserve(&table->letters, &table->capacity, table->count + 1, sizeof *table->letters,
                error) &&
        collect(expression, true, buffer_bytes(&table->alphabet), &found, error)) {
        struct cases *letter = &table->letters[table->count++];
        letter->count = 0;
        for (size_t index = 0; index < found.length && letter->count < MAX_CASES;) {
            const struct character character = utf8_read(buffer_bytes(&found), index);
            letter->codes[letter->count++] = character.code;
            table->letter_of[character.code] = (uint16_t)table->count;
            index += character.length;
        }
    }
    buffer_free(&found);
    return !failed(error);
}

/* NULL for a character that has no other case, or has not been learnt. */
static const struct cases *known_cases(const struct case_table *table, uint32_t code)
{
    const uint16_t letter =
        code < CASED_END && table->letter_of != NULL ? table->letter_of[code] : 0;
    return letter == 0 || letter == UNLEARNT ? NULL : &table->letters[letter - 1];
}

/* Gives a character and its other cases. */
static bool case_table_learn(struct case_table *table, uint32_t code, struct cases *cases,
                             gammafs_error *error)
{
    *cases = (struct cases){{code}, 1};
    if (code >= CASED_END || (code < ASCII_END && (code | 0x20) - 'a' >= 26))
        return true;
    if (table->letter_of == NULL && !make_alphabet(table, error))
        return false;
    if (table->letter_of[code] == UNLEARNT && !add_letter(table, code, error))
        return false;
    const struct cases *known = known_cases(table, code);
    if (known != NULL)
        *cases = *known;
    return true;
}

uint32_t case_table_key(const struct case_table *table, uint32_t code)
{
    const struct cases *known = known_cases(table, code);
    return known == NULL ? code : known->codes[0];
}

void case_table_free(struct case_table *table)
{
    buffer_free(&table->alphabet);
    free(table->letter_of);
    free(table->letters);
}

/* ---- Folding. A key is the lowest code of its letter, so it is never the longer in UTF-8 ---- */

bool fold_pattern(gammafs_bytes pattern, struct case_table *cases, struct buffer *out,
                  gammafs_error *error)
{
    if (!buffer_reserve(out, out->length + pattern.length, error))
        return false;
    for (size_t index = 0; index < pattern.length;) {
        const struct character character = utf8_read(pattern, index);
        struct cases letter;
        if (!case_table_learn(cases, character.code, &letter, error))
            return false;
        out->length += utf8_write(letter.codes[0], out->bytes + out->length);
        index += character.length;
    }
    return true;
}

bool fold_text(gammafs_bytes text, const struct case_table *cases, const struct encoding *encoding,
               struct folded_text *folded, gammafs_error *error)
{
    const size_t room = (encoding == NULL ? 1 : UTF8_MAX_BYTES) * text.length + 1;
    if (!buffer_reserve(&folded->bytes, room, error) ||
        !reserve(&folded->origins, &folded->origin_capacity, room, sizeof *folded->origins, error))
        return false;
    uint8_t *bytes = folded->bytes.bytes;
    size_t length = 0;
    for (size_t index = 0; index < text.length;) {
        const struct character character = read_character(text, index, encoding);
        bytes[length] = text.bytes[index];
        const size_t end =
            length + (character.length == 0
                          ? 1
                          : utf8_write(case_table_key(cases, character.code), bytes + length));
        while (length < end)
            folded->origins[length++] = (uint32_t)index;
        index += maximum(character.length, 1);
    }
    folded->origins[length] = (uint32_t)text.length;
    folded->bytes.length = length;
    return true;
}

void folded_text_free(struct folded_text *folded)
{
    buffer_free(&folded->bytes);
    free(folded->origins);
}

/* ---- Spellings ---- */

static void add_encoded(const struct encoding *encoding, uint32_t code, struct strings *spellings,
                        gammafs_error *error)
{
    for (uint32_t value = ASCII_END; value <= UINT8_MAX; value++) {
        const uint8_t byte = (uint8_t)value;
        if (encoding->codes[byte] == code)
            strings_add(spellings, (gammafs_bytes){&byte, 1}, error);
    }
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
            strings_add(spellings, spelling, error);
    }
    return !failed(error);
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
            strings_multiply(spellings, &next, error);
            spelt += character.length;
        }
        index += character.length;
    }
    strings_free(&next);
    *rest = (gammafs_bytes){pattern.bytes + spelt, pattern.length - spelt};
    return !failed(error);
}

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
    for (struct token token; !failed(error) && token_next(&tokenizer, &token);) {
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
            append_bytes(out, token.source.bytes, token.source.length, error);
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
        literal_compare(buffer_bytes(&encoded), buffer_bytes(out), false) != 0 &&
        append_text(out, "|", error))
        append_buffer(out, &encoded, error);
    buffer_free(&encoded);
    return !failed(error);
}
