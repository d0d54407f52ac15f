/* Hashes git's objects with Nettle, and parses trees and commits. */
#include "source/git/objects.h"

#include "source/common/names.h"
#include "source/sonames.h"
#include "support/bits.h"
#include "support/library.h"
#include "support/utf8.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/limits.h>
#include <nettle/version.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

/* ---- Object names ---- */

/* Nettle 4 dropped the length from the arguments of its digest functions. */
#if NETTLE_VERSION_MAJOR >= 4
#define DIGEST_ARGUMENTS(length, bytes) (bytes)
#else
#define DIGEST_ARGUMENTS(length, bytes) (length), (bytes)
#endif

static const char hex_digits[] = "0123456789abcdef";

bool git_format_load(struct git_format *format, const char *name, const char *path,
                     gammafs_error *error)
{
    const bool is_sha1 = strcmp(name, "sha1") == 0;
    if (!is_sha1 && strcmp(name, "sha256") != 0)
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: git gives its object format as '%s', not as sha1 or sha256", path, name);
    format->id_bytes = is_sha1 ? SHA1_DIGEST_SIZE : SHA256_DIGEST_SIZE;
    return library_load(SONAME_NETTLE,
                        is_sha1 ? LIBRARY_NAME(nettle_sha1) : LIBRARY_NAME(nettle_sha256),
                        (void *)&format->hash, path, error);
}

const char *git_id_parse(const struct git_format *format, const char *text, struct git_id *id)
{
    *id = (struct git_id){0};
    for (size_t index = 0; index < 2 * format->id_bytes; index++) {
        /* This maps each digit to its value without a branch, which could not be predicted. */
        const uint8_t digit = (uint8_t)text[index];
        const uint8_t value = (digit + 9 * (digit >> 6)) & 0xF;
        if (hex_digits[value] != text[index])
            return NULL;
        id->bytes[index / 2] = (uint8_t)(id->bytes[index / 2] << 4 | value);
    }
    return text + 2 * format->id_bytes;
}

struct git_id_text git_id_print(const struct git_format *format, const struct git_id *id)
{
    struct git_id_text text = {0};
    for (size_t index = 0; index < format->id_bytes; index++) {
        text.digits[2 * index] = hex_digits[id->bytes[index] >> 4];
        text.digits[2 * index + 1] = hex_digits[id->bytes[index] & 0xF];
    }
    return text;
}

void git_hash_start(struct git_hash *hash, const struct git_format *format)
{
    hash->function = format->hash;
    hash->function->init(&hash->state);
}

void git_hash_update(struct git_hash *hash, const void *bytes, size_t length)
{
    hash->function->update(&hash->state, length, bytes);
}

struct git_id git_hash_finish(struct git_hash *hash)
{
    struct git_id id = {0};
    hash->function->digest(&hash->state, DIGEST_ARGUMENTS(hash->function->digest_size, id.bytes));
    return id;
}

void git_hash_start_blob(struct git_hash *hash, const struct git_format *format, uint64_t size)
{
    char header[sizeof "blob 18446744073709551615"];
    git_hash_start(hash, format);
    git_hash_update(hash, header,
                    (size_t)snprintf(header, sizeof header, "blob %" PRIu64, size) + 1);
}

/* ---- Trees ---- */

/* An entry of a tree is its mode in octal, a space, its name, a NUL and its object's raw name. */

/* Old tools wrote other modes, such as 100664. This is how git reads them. */
static enum git_mode canonical_mode(uint32_t mode)
{
    if (S_ISREG(mode))
        return (mode & S_IXUSR) != 0 ? GIT_MODE_EXECUTABLE : GIT_MODE_FILE;
    if (S_ISLNK(mode))
        return GIT_MODE_SYMLINK;
    return S_ISDIR(mode) ? GIT_MODE_TREE : GIT_MODE_SUBMODULE;
}

/* Parses the entry at `offset`, and gives its length: 0 at the end, or if it is malformed. */
static size_t parse_entry(const struct buffer *tree, size_t offset, const struct git_format *format,
                          struct git_entry *entry)
{
    if (offset == tree->length)
        return 0;
    const char *start = (const char *)tree->bytes + offset;
    const char *end = (const char *)tree->bytes + tree->length;
    const char *next = start;
    uint32_t mode = 0;
    while (next < end && *next >= '0' && *next <= '7')
        mode = mode << 3 | (uint32_t)(*next++ - '0');
    if (next == start || next == end || *next++ != ' ')
        return 0;
    const char *name_end = memchr(next, '\0', (size_t)(end - next));
    if (name_end == NULL || name_end == next || (size_t)(end - name_end) <= format->id_bytes)
        return 0;
    *entry = (struct git_entry){.name = next, .mode = canonical_mode(mode)};
    memcpy(entry->id.bytes, name_end + 1, format->id_bytes);
    return (size_t)(name_end - start) + 1 + format->id_bytes;
}

/* Passes over the next entries for as long as both trees have the same ones. */
static void skip_equal(struct git_tree_difference *difference)
{
    const size_t rest = difference->before->length - difference->before_offset;
    const size_t limit = minimum(rest, difference->after->length - difference->after_offset);
    if (limit == 0)
        return;
    const uint8_t *before = difference->before->bytes + difference->before_offset;
    const size_t equal =
        common_prefix(before, difference->after->bytes + difference->after_offset, limit, false);
    size_t whole = equal == rest ? equal : 0;
    while (whole < equal) {
        const size_t end =
            whole + strlen((const char *)before + whole) + 1 + difference->format->id_bytes;
        if (end > equal)
            break;
        whole = end;
    }
    difference->before_offset += whole;
    difference->after_offset += whole;
}

/* git sorts by bytes, with a '/' after the name of a tree. */
static int compare_entries(const struct git_entry *first, const struct git_entry *second)
{
    size_t index = 0;
    while (first->name[index] != '\0' && first->name[index] == second->name[index])
        index++;
    const int one = (uint8_t)first->name[index];
    const int other = (uint8_t)second->name[index];
    return (one == 0 && first->mode == GIT_MODE_TREE ? '/' : one) -
           (other == 0 && second->mode == GIT_MODE_TREE ? '/' : other);
}

/* A tree whose entries are out of order gives more changes than needed, but correct ones. */
enum git_change git_tree_next_change(struct git_tree_difference *difference,
                                     struct git_entry *entry)
{
    skip_equal(difference);
    struct git_entry old;
    const size_t old_bytes =
        parse_entry(difference->before, difference->before_offset, difference->format, &old);
    const size_t new_bytes =
        parse_entry(difference->after, difference->after_offset, difference->format, entry);
    if (new_bytes == 0 && difference->after_offset < difference->after->length)
        return GIT_CHANGE_MALFORMED;
    if (old_bytes > 0 && (new_bytes == 0 || compare_entries(&old, entry) <= 0)) {
        *entry = old;
        difference->before_offset += old_bytes;
        return GIT_CHANGE_REMOVED;
    }
    difference->after_offset += new_bytes;
    return new_bytes > 0 ? GIT_CHANGE_ADDED : GIT_CHANGE_NONE;
}

/* ---- Commits ---- */

/*
 * A commit is lines of the form "KEY VALUE", an empty line and the message. The value for a person
 * is "NAME <ADDRESS> SECONDS ZONE", where the zone is a sign, hours and minutes.
 */

/* The value of the next header line with this key, from `*line` on; NULL if there is none. */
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

/* Ends the value that began at `start`, and cuts it to the longest xattr that Linux can give. */
static bool end_value(struct buffer *values, size_t start, gammafs_error *error)
{
    values->length = minimum(values->length, start + XATTR_SIZE_MAX);
    return append_bytes(values, "", 1, error);
}

static bool append_value(struct buffer *values, gammafs_bytes value, gammafs_error *error)
{
    const size_t start = values->length;
    return append_bytes(values, value.bytes, value.length, error) &&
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
    return append_value(values, bytes_of(text), error);
}

/* Appends to the value that began at `start`, after a space unless it is the first part. */
static bool append_part(struct buffer *values, size_t start, const char *part, size_t length,
                        gammafs_error *error)
{
    return (values->length == start || append_bytes(values, " ", 1, error)) &&
           append_bytes(values, part, length, error);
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
    if (!append_bytes(values, &count, 1, error) || !append_value(values, author.person, error) ||
        !append_value(values, bytes_of(id), error) || !append_date(values, author, error))
        return false;
    const size_t parents = values->length;
    if (!append_parents(values, commit, error) || !append_subject(values, commit, error))
        return false;
    if (followed_parents == NULL ||
        strcasecmp(followed_parents, (const char *)values->bytes + parents) == 0)
        return true;
    values->bytes[start]++;
    return append_value(values, bytes_of(followed_parents), error);
}

gammafs_bytes git_commit_message(const struct buffer *commit, struct buffer *room,
                                 gammafs_error *error)
{
    const uint8_t *gap = memmem(commit->bytes, commit->length, "\n\n", 2);
    if (gap == NULL)
        return bytes_of("");
    const gammafs_bytes message = {gap + 2, commit->length - (size_t)(gap + 2 - commit->bytes)};
    const char *header = (const char *)commit->bytes;
    const char *value = next_value(&header, "encoding ");
    char encoding[64] = "";
    if (value != NULL)
        memcpy(encoding, value, minimum(strcspn(value, "\n"), sizeof encoding - 1));
    /* To iconv, an empty name is the locale's encoding, and a '/' starts options. */
    return *encoding != '\0' && strchr(encoding, '/') == NULL &&
                   utf8_convert(encoding, message, room, error)
               ? buffer_bytes(room)
               : message;
}

uint32_t git_commit_xattrs(const char *values, struct xattr xattrs[GIT_COMMIT_MAX_XATTRS])
{
    static const char *const names[GIT_COMMIT_MAX_XATTRS] = {
        XATTR_GIT_AUTHOR,  XATTR_GIT_COMMIT,  XATTR_GIT_DATE,
        XATTR_GIT_PARENTS, XATTR_GIT_SUBJECT, XATTR_GIT_SUBSTITUTE_PARENTS};
    const uint32_t count = (uint32_t)minimum((uint8_t)*values++, GIT_COMMIT_MAX_XATTRS);
    for (uint32_t index = 0; index < count; index++) {
        xattrs[index] = (struct xattr){bytes_of(names[index]), bytes_of(values)};
        values += xattrs[index].value.length + 1;
    }
    return count;
}
