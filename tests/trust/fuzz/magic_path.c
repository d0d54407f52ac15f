/* Paths below `.search`, walked as the mount does, and the input as the path in a hit's name. */
#include "search/magic_path.h"
#include "fuzz.h"
#include "search/hit_name.h"
#include "trust/require.h"

#include <ctype.h>

/* False for a `%` without two hexadecimal digits. */
static bool decode(const char *name, uint8_t *bytes, size_t *length)
{
    for (*length = 0; *name != '\0'; name++) {
        bytes[(*length)++] = (uint8_t)*name;
        if (*name != '%')
            continue;
        if (!isxdigit((uint8_t)name[1]) || !isxdigit((uint8_t)name[2]))
            return false;
        bytes[*length - 1] = (uint8_t)strtoul((char[]){name[1], name[2], '\0'}, NULL, 16);
        name += 2;
    }
    return true;
}

/* `expected` has the modes that the names so far spell. */
static void check_pattern(magic_modes modes, const char *name, const gammafs_query *expected,
                          bool escaped)
{
    struct magic_query magic;
    gammafs_error error = {0};
    if (!magic_query_init(&magic, modes, name, &error)) {
        require(error.message[0] != '\0', "no message");
        return;
    }
    uint8_t bytes[MAGIC_MAX_NAME];
    size_t length = strlen(name);
    require(length <= (escaped ? MAGIC_MAX_NAME : MAGIC_MAX_PATTERN), "%zu bytes", length);
    memcpy(bytes, name, length);
    require(!escaped || decode(name, bytes, &length), "a bad escape passed");
    if ((expected->modes & GAMMAFS_MODE_DNA) != 0)
        gammafs_normalise_primer(bytes, &length);
    require(magic.pattern.length == length && memcmp(magic.pattern.bytes, bytes, length) == 0 &&
                magic.query.modes ==
                    (expected->modes | (escaped ? 0 : GAMMAFS_MODE_DETECT_UNICODE)) &&
                magic.query.mismatches == expected->mismatches,
            "another query");
    require(gammafs_check_query(&magic.query, &error) == GAMMAFS_OK || error.message[0] != '\0',
            "no message");
}

/* Whatever modes follow the pattern, they give a query or a message. */
static void check_followers(magic_modes modes, const char *pattern, const char *rest)
{
    char path[MAGIC_MAX_PATH + 1];
    memcpy(path, pattern, strlen(pattern) + 1);
    char *copy = strdup(rest);
    require(copy != NULL, "out of memory");
    for (char *names = copy; names != NULL && !magic_is_matches(path);) {
        if (magic_follow(modes, path, strsep(&names, "/")) != MAGIC_STEP_MODE)
            break;
    }
    free(copy);
    struct magic_query magic;
    gammafs_error error = {0};
    require((magic_query_init(&magic, modes, path, &error) &&
             gammafs_check_query(&magic.query, &error) == GAMMAFS_OK) ||
                error.message[0] != '\0',
            "no message");
}

static void walk(char *rest)
{
    magic_modes modes = 0;
    gammafs_query expected = {0};
    bool escaped = false;
    for (const char *name = NULL; (name = strsep(&rest, "/")) != NULL;) {
        const magic_modes above = modes;
        const enum magic_step step = magic_step(&modes, name);
        if (step == MAGIC_STEP_PATTERN)
            check_pattern(modes, name, &expected, escaped);
        if (step == MAGIC_STEP_PATTERN && rest != NULL)
            check_followers(modes, name, rest);
        if (step != MAGIC_STEP_MODE)
            break;
        require(magic_modes_above(modes) == above && modes >> INODE_MODES_BITS == 0, "lost modes");
        escaped |= strcmp(name, ".escaped") == 0;
        expected.modes |= strcmp(name, ".nocase") == 0 ? GAMMAFS_MODE_NOCASE : 0;
        expected.modes |= strcmp(name, ".regex") == 0 ? GAMMAFS_MODE_REGEX : 0;
        expected.modes |= strcmp(name, ".dna") == 0 ? GAMMAFS_MODE_DNA : 0;
        if (strchr(name, '=') != NULL)
            expected.mismatches = (uint32_t)strtoul(strchr(name, '=') + 1, NULL, 10);
    }
    uint32_t view = 0;
    struct hit_name parsed;
    if (rest != NULL)
        require(!magic_view(rest, &view) || !hit_name_parse(rest, &parsed), "a view and a hit");
    if (rest != NULL && hit_name_parse(rest, &parsed) && !parsed.shortened)
        require(strlen(parsed.path) < strlen(rest), "a path longer than its name");
}

static void check_hit_name(const char *path, uint64_t seed)
{
    const gammafs_entry entry = mix(seed) >> seed % 64;
    const uint64_t offset = mix(entry) >> seed / 4 % 64;
    char name[GAMMAFS_MAX_NAME + 1];
    hit_name_write(name, path, entry, offset);
    struct hit_name parsed;
    require(name[0] != '.' && strchr(name, '/') == NULL, "the name %s", name);
    require(hit_name_parse(name, &parsed) && parsed.offset == offset &&
                (parsed.shortened ? parsed.entry == entry : strcmp(parsed.path, path) == 0),
            "%s does not lead back", name);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *path = strndup((const char *)data, size);
    require(path != NULL, "out of memory");
    check_hit_name(path, size);
    walk(path);
    free(path);
    return 0;
}
