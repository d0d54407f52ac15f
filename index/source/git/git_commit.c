/*
 * A commit is lines of the form "KEY VALUE", an empty line and the message. The value for a person
 * is "NAME <ADDRESS> SECONDS ZONE", where the zone is a sign, hours and minutes.
 */
#include "source/git/git_commit.h"

#include "catalog/rules.h"
#include "source/git/git_invocation.h"
#include "support/bits.h"

#include <errno.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* The value in the next line of the header with this key, from `*line` on; NULL if there is none.
 */
static const char *next_value(const char **line, const char *key)
{
    while (**line != '\n' && **line != '\0') {
        const char *start = *line;
        const char *end = strchrnul(start, '\n');
        *line = *end == '\n' ? end + 1 : end;
        if (starts_with(start, key))
            return start + strlen(key);
    }
    return NULL;
}

struct signature {
    gammafs_bytes person;
    int64_t seconds;
    long zone; /* as it is written: 130 is an hour and a half east */
};

static struct signature parse_signature(const char *commit, const char *key)
{
    const char *value = next_value(&commit, key);
    if (value == NULL)
        return (struct signature){0};
    const char *end = strchrnul(value, '\n');
    const char *bracket = memrchr(value, '>', (size_t)(end - value));
    struct signature signature = {
        .person = {(const uint8_t *)value,
                   (size_t)((bracket != NULL ? bracket + 1 : end) - value)}};
    if (bracket == NULL)
        return signature;
    char *after = NULL;
    errno = 0;
    const int64_t seconds = strtoll(bracket + 1, &after, 10);
    if (errno != 0 || after > end)
        return signature;
    signature.seconds = seconds;
    const long zone = strtol(after, &after, 10);
    signature.zone = after <= end && zone > -10000 && zone < 10000 ? zone : 0;
    return signature;
}

int64_t git_commit_time(const char *commit)
{
    return parse_signature(commit, "committer ").seconds;
}

/* Ends the value that began at `start`. Linux gives no program a longer one than this leaves. */
static bool end_value(struct buffer *values, size_t start, gammafs_error *error)
{
    values->length = minimum(values->length, start + XATTR_SIZE_MAX);
    return buffer_append(values, "", 1, error);
}

static bool append_value(struct buffer *values, gammafs_bytes value, gammafs_error *error)
{
    const size_t start = values->length;
    return buffer_append(values, value.bytes, value.length, error) &&
           end_value(values, start, error);
}

static bool append_date(struct buffer *values, struct signature author, gammafs_error *error)
{
    const int64_t zone_seconds = (author.zone / 100 * 60 + author.zone % 100) * 60;
    time_t local = 0;
    struct tm parts;
    char text[64] = "1970-01-01T00:00:00+00:00";
    if (!__builtin_add_overflow(author.seconds, zone_seconds, &local) &&
        gmtime_r(&local, &parts) != NULL) {
        const size_t length = strftime(text, sizeof text, "%FT%T", &parts);
        (void)snprintf(text + length, sizeof text - length, "%c%02ld:%02ld",
                       author.zone < 0 ? '-' : '+', labs(author.zone) / 100,
                       labs(author.zone) % 100);
    }
    return append_value(values, catalog_bytes_of(text), error);
}

/* Appends to the value that began at `start`, after a space unless it is the first part. */
static bool append_part(struct buffer *values, size_t start, const char *part, size_t length,
                        gammafs_error *error)
{
    return (values->length == start || buffer_append(values, " ", 1, error)) &&
           buffer_append(values, part, length, error);
}

static bool append_parents(struct buffer *values, const char *commit, gammafs_error *error)
{
    const size_t start = values->length;
    for (const char *parent; (parent = next_value(&commit, "parent ")) != NULL;)
        if (!append_part(values, start, parent, strcspn(parent, "\n"), error))
            return false;
    return end_value(values, start, error);
}

/* As git's %s: the lines of the first paragraph, each without the white space at its end. */
static bool append_subject(struct buffer *values, const char *commit, gammafs_error *error)
{
    const size_t start = values->length;
    for (const char *line = strstr(commit, "\n\n"); line != NULL; line = strchr(line, '\n')) {
        size_t length = strcspn(++line, "\n");
        while (length > 0 && is_one_of((uint8_t)line[length - 1], " \t\r"))
            length--;
        if (length == 0 && values->length > start)
            break;
        if (!append_part(values, start, line, length, error))
            return false;
    }
    return end_value(values, start, error);
}

/* The values are a byte with their count, and then each value with a NUL after it. */
bool git_commit_describe(const char *commit, const char *id, const char *followed_parents,
                         struct buffer *values, gammafs_error *error)
{
    const struct signature author = parse_signature(commit, "author ");
    const uint8_t count = GIT_COMMIT_MAX_XATTRS - 1;
    const size_t start = values->length;
    if (!buffer_append(values, &count, 1, error) || !append_value(values, author.person, error) ||
        !append_value(values, catalog_bytes_of(id), error) || !append_date(values, author, error))
        return false;
    const size_t parents = values->length;
    if (!append_parents(values, commit, error) || !append_subject(values, commit, error))
        return false;
    if (followed_parents == NULL ||
        strcasecmp(followed_parents, (const char *)values->bytes + parents) == 0)
        return true;
    values->bytes[start]++;
    return append_value(values, catalog_bytes_of(followed_parents), error);
}

uint32_t git_commit_xattrs(const char *values, struct xattr xattrs[GIT_COMMIT_MAX_XATTRS])
{
    static const char *const names[GIT_COMMIT_MAX_XATTRS] = {
        XATTR_GIT_AUTHOR,  XATTR_GIT_COMMIT,  XATTR_GIT_DATE,
        XATTR_GIT_PARENTS, XATTR_GIT_SUBJECT, XATTR_GIT_SUBSTITUTE_PARENTS};
    const uint32_t count = (uint32_t)minimum((uint8_t)*values++, GIT_COMMIT_MAX_XATTRS);
    for (uint32_t index = 0; index < count; index++) {
        xattrs[index] = (struct xattr){catalog_bytes_of(names[index]), catalog_bytes_of(values)};
        values += xattrs[index].value.length + 1;
    }
    return count;
}
