/* Finds the cases of a letter by a caseless search in an alphabet, as PCRE2 has no call for them.
 */
#include "query/pattern/case_table.h"

#include "query/pattern/regex.h"
#include "support/append.h"
#include "support/utf8.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    CASED_END = 0x20000 /* the later planes of Unicode hold no script with cases */
};

/* Letters, Roman numerals, circled letters and the Greek iota subscript. */
static const char cased_class[] = "[\\p{L&}\\p{Nl}\\p{So}\\x{345}]+";

/* Appends to `out` all that the expression matches in `text`. */
static bool collect(const char *expression, bool fold, gammafs_bytes text, struct buffer *out,
                    gammafs_error *error)
{
    const struct pattern_options options = {.fold = fold, .unicode = true};
    struct regex *regex = regex_new(bytes_of(expression), &options, error);
    struct regex_scratch *scratch = regex == NULL ? NULL : regex_scratch_new(error);
    struct regex_span span = {0};
    bool goes_on = scratch != NULL && regex_accelerate(regex, false, error);
    while (goes_on)
        goes_on = regex_match(regex, scratch, text, span.end, &span, error) &&
                  span.start != REGEX_NO_MATCH &&
                  buffer_append(out, text.bytes + span.start, span.end - span.start, error);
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
    const bool made = !failed(error) && collect(cased_class, false, (gammafs_bytes){all, length},
                                                &table->alphabet, error);
    free(all);
    return made;
}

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

static bool is_in_alphabet(const struct case_table *table, uint32_t code)
{
    uint8_t bytes[UTF8_MAX_BYTES];
    const size_t length = utf8_write(code, bytes);
    return memmem(table->alphabet.bytes, table->alphabet.length, bytes, length) != NULL;
}

bool case_table_learn(struct case_table *table, uint32_t code, struct cases *cases,
                      gammafs_error *error)
{
    *cases = (struct cases){{code}, 1};
    if (code >= CASED_END || (code < ASCII_END && (code | 0x20) - 'a' >= 26))
        return true;
    if (table->letter_of == NULL && !make_alphabet(table, error))
        return false;
    if (table->letter_of[code] == 0 && is_in_alphabet(table, code) &&
        !add_letter(table, code, error))
        return false;
    if (table->letter_of[code] != 0)
        *cases = table->letters[table->letter_of[code] - 1];
    return true;
}

uint32_t case_table_key(const struct case_table *table, uint32_t code)
{
    if (code >= CASED_END || table->letter_of == NULL || table->letter_of[code] == 0)
        return code;
    return table->letters[table->letter_of[code] - 1].codes[0];
}

void case_table_free(struct case_table *table)
{
    buffer_free(&table->alphabet);
    free(table->letter_of);
    free(table->letters);
}
