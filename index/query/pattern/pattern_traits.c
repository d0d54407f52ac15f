/* Looks through the patterns as they were typed. */
#include "query/pattern/pattern_traits.h"

#include "query/pattern/regex.h"
#include "support/append.h"
#include "support/utf8.h"

static gammafs_bytes text_of(const gammafs_pattern *pattern)
{
    return (gammafs_bytes){pattern->bytes, pattern->length};
}

static bool names_property(gammafs_bytes text)
{
    for (size_t index = 0; index + 2 < text.length; index++) {
        if (text.bytes[index] == '\\' && (text.bytes[++index] | 0x20) == 'p' &&
            text.bytes[index + 1] == '{')
            return true;
    }
    return false;
}

bool patterns_need_unicode(const gammafs_query *query)
{
    bool needed = false;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const gammafs_bytes text = text_of(&query->patterns[index]);
        const bool is_plain = is_ascii(text);
        if (!is_plain && !utf8_is_valid(text))
            return false;
        needed |= !is_plain || ((query->modes & GAMMAFS_MODE_REGEX) != 0 && names_property(text));
    }
    return needed;
}

/* Skips escapes, named classes and the names of groups, and then takes a letter. */
#define SKIP_SYNTAX                                                                        \
    "(?:\\\\(?:[pPxN]\\{[^}]*\\}|[pP].|x[[:xdigit:]]{2}|.)|\\[:[a-z]+:\\]|\\(\\?P?<\\w+>)" \
    "(*SKIP)(*F)|"

static bool any_pattern_matches(const gammafs_query *query, const char *expression,
                                gammafs_error *error)
{
    const struct regex_options options = {.unicode = true};
    struct regex *regex = regex_new(bytes_of(expression), &options, error);
    struct regex_scratch *scratch = regex == NULL ? NULL : regex_scratch_new(error);
    struct regex_span span = {.start = REGEX_NO_MATCH};
    for (size_t index = 0; index < query->pattern_count && span.start == REGEX_NO_MATCH; index++) {
        if (scratch == NULL ||
            !regex_match(regex, scratch, text_of(&query->patterns[index]), 0, &span, error))
            break;
    }
    regex_scratch_free(scratch);
    regex_free(regex);
    return span.start != REGEX_NO_MATCH;
}

bool patterns_are_lower_case(const gammafs_query *query, bool are_expressions, gammafs_error *error)
{
    return any_pattern_matches(query, are_expressions ? SKIP_SYNTAX "\\p{Ll}" : "\\p{Ll}", error) &&
           !any_pattern_matches(query, are_expressions ? SKIP_SYNTAX "\\p{Lu}" : "\\p{Lu}", error);
}
