/*
 * Reads the names of releases, and respells them so that path order becomes release order.
 * Path order already puts "1.0~rc1" before "1.0", so a pre-release is respelled in that way. The
 * words are those of PEP 440, of Maven's ComparableVersion, and those that are usual on npm.
 */
#include "catalog/release_name.h"

#include "support/bits.h"

#include <string.h>

struct pre_release {
    const char *word;
    /* Keys sort by the alphabet, as in Semantic Versioning, but PEP 440 puts "dev" first. */
    const char *key;
};

static const struct pre_release pre_releases[] = {{"dev", "~~dev"},
                                                  {"devel", "~~dev"},
                                                  {"a", "~alpha"},
                                                  {"alpha", "~alpha"},
                                                  {"b", "~beta"},
                                                  {"beta", "~beta"},
                                                  {"canary", "~canary"},
                                                  {"ea", "~ea"},
                                                  {"experimental", "~experimental"},
                                                  {"insiders", "~insiders"},
                                                  {"m", "~milestone"},
                                                  {"milestone", "~milestone"},
                                                  {"next", "~next"},
                                                  {"nightly", "~nightly"},
                                                  {"pre", "~pre"},
                                                  {"preview", "~pre"},
                                                  {"c", "~rc"},
                                                  {"cr", "~rc"},
                                                  {"rc", "~rc"},
                                                  {"snapshot", "~snapshot"}};

/* An index before the start wraps around, and so lies past the end. */
static bool has_digit_at(gammafs_bytes name, size_t index)
{
    return index < name.length && (uint8_t)(name.bytes[index] - '0') < 10;
}

static bool has_letter_at(gammafs_bytes name, size_t index)
{
    return index < name.length && (uint8_t)(fold_byte(name.bytes[index]) - 'a') < 26;
}

static bool has_separator_at(gammafs_bytes name, size_t index)
{
    return index < name.length && is_one_of(name.bytes[index], "-._~");
}

static size_t end_of_number(gammafs_bytes name, size_t index)
{
    while (has_digit_at(name, index))
        index++;
    return index;
}

static size_t end_of_word(gammafs_bytes name, size_t index)
{
    while (has_letter_at(name, index))
        index++;
    return index;
}

static bool has_leading_v(gammafs_bytes name)
{
    return has_digit_at(name, 1) && name.bytes[0] == 'v';
}

const uint8_t *release_name_commit(gammafs_bytes name)
{
    const size_t dash = end_of_number(name, 0);
    if (dash == 0 || name.length != dash + 1 + COMMIT_FOLDER_DIGITS || name.bytes[dash] != '-')
        return NULL;
    for (size_t index = dash + 1; index < name.length; index++)
        if (!has_digit_at(name, index) && (uint8_t)(name.bytes[index] - 'a') >= 6)
            return NULL;
    return name.bytes + dash + 1;
}

/* Whether digits, a dot and more digits end just before `end`. */
static bool dotted_number_ends_at(gammafs_bytes name, size_t end)
{
    size_t start = end;
    while (has_digit_at(name, start - 1))
        start--;
    return start < end && has_digit_at(name, start - 2) && name.bytes[start - 1] == '.';
}

/* The key of the pre-release whose word is the letters from `start` to `end`, or NULL. */
static const char *key_of_word(gammafs_bytes name, size_t start, size_t end)
{
    for (size_t index = 0; index < sizeof pre_releases / sizeof *pre_releases; index++) {
        const uint8_t *word = (const uint8_t *)pre_releases[index].word;
        if (strlen(pre_releases[index].word) == end - start &&
            common_prefix(name.bytes + start, word, end - start, true) == end - start)
            return pre_releases[index].key;
    }
    return NULL;
}

/*
 * A single letter marks a pre-release only between a version and a number of its own, as in 3.0a1
 * or 3.0.0-b.2. That keeps out OpenSSL's 1.0.2a and 1.0.2a-1, and the digits of a hash.
 */
static bool letter_marks_pre_release(gammafs_bytes name, size_t letter)
{
    const bool stands_apart = has_separator_at(name, letter - 1);
    const size_t number = letter + 1 + (stands_apart && has_separator_at(name, letter + 1));
    const size_t next = end_of_number(name, number);
    const size_t next_end = end_of_word(name, next);
    return dotted_number_ends_at(name, letter - stands_apart) && next > number &&
           (next_end == next || (next_end > next + 1 && key_of_word(name, next, next_end) != NULL));
}

/* 3.0.0-rc1 comes before 3.0 too, so a pre-release drops the zeros that end its version. */
static bool append_mark(struct buffer *keys, size_t start, const char *mark, gammafs_error *error)
{
    while (keys->length >= start + strlen("3.0") &&
           memcmp(keys->bytes + keys->length - 2, ".0", 2) == 0 &&
           has_digit_at((gammafs_bytes){keys->bytes, keys->length}, keys->length - 3))
        keys->length -= 2;
    return append_bytes(keys, mark, strlen(mark), error);
}

bool release_name_append_key(struct buffer *keys, gammafs_bytes name, gammafs_error *error)
{
    if (release_name_commit(name) != NULL)
        return append_bytes(keys, name.bytes, name.length, error);
    const size_t key_start = keys->length;
    bool after_number = false;
    for (size_t index = has_leading_v(name); index < name.length && !failed(error);) {
        const size_t word = index + has_separator_at(name, index);
        const size_t end = end_of_word(name, word);
        const char *key = after_number ? key_of_word(name, word, end) : NULL;
        if (key != NULL && (end > word + 1 || letter_marks_pre_release(name, word))) {
            append_mark(keys, key_start, key, error);
            /* rc.2 is rc2. */
            index = end + (has_separator_at(name, end) && has_digit_at(name, end + 1));
        } else if (name.bytes[index] == '~') {
            append_mark(keys, key_start, "~", error);
            index++;
        } else {
            const size_t next = maximum(end_of_word(name, index), index + 1);
            after_number |= has_digit_at(name, index);
            append_bytes(keys, name.bytes + index, next - index, error);
            index = next;
        }
    }
    return !failed(error);
}

/* One or two letters are a patch level, as in 1.0.2za. */
static bool ends_in_unknown_word(gammafs_bytes name)
{
    size_t start = name.length;
    while (has_letter_at(name, start - 1))
        start--;
    return name.length - start > 2 && key_of_word(name, start, name.length) == NULL &&
           release_name_commit(name) == NULL;
}

struct release_name release_name_parse(gammafs_bytes name)
{
    struct release_name parsed = {.has_leading_v = has_leading_v(name)};
    parsed.starts_with_number = has_digit_at(name, parsed.has_leading_v);
    if (parsed.starts_with_number && !ends_in_unknown_word(name))
        parsed.form = NAME_IS_VERSION;
    for (size_t index = 0; index < name.length && parsed.form < NAME_WITH_VERSION; index++)
        if (has_digit_at(name, index))
            parsed.form =
                dotted_number_ends_at(name, index + 1) ? NAME_WITH_VERSION : NAME_WITH_NUMBER;
    return parsed;
}
