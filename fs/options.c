/* The options after `-o`: ours, those for libfuse, and those that only mount(8) cares about. */
#include "failure.h"
#include "fs.h"
#include "inode.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Bounds the scratch file of a careless listing: at 32 bytes a hit, to 320 MB. */
enum {
    DEFAULT_MAX_HITS = 10 * 1000 * 1000
};

static const char *const need_permissions[] = {"allow_other", "allow_root", "default_permissions",
                                               NULL};

static const char *const for_libfuse[] = {"auto_unmount", "debug",    "exec",
                                          "noexec",       "fsname=*", NULL};

/* SELinux's, whose values the kernel takes out of their quotes itself. */
static const char *const contexts[] = {"context=*", "fscontext=*", "defcontext=*", "rootcontext=*",
                                       NULL};

/* The mount is read-only and has no access times, whatever these say. */
static const char *const without_effect[] = {
    "",           "ro",         "rw",         "defaults",    "sync",
    "async",      "dirsync",    "atime",      "noatime",     "diratime",
    "nodiratime", "relatime",   "norelatime", "strictatime", "nostrictatime",
    "lazytime",   "nolazytime", "auto",       "noauto",      "user",
    "user=*",     "users",      "nouser",     "owner",       "group",
    "nofail",     "_netdev",    "comment=*",  "[xX]-*",      NULL};

void fs_options_init(struct fs_options *options)
{
    *options = (struct fs_options){.search_directory = ".search",
                                   .max_hits = DEFAULT_MAX_HITS,
                                   .user = FS_STORED_ID,
                                   .group = FS_STORED_ID};
}

static bool is_among(const char *option, const char *const *globs)
{
    for (; *globs != NULL; globs++)
        if (fnmatch(*globs, option, 0) == 0)
            return true;
    return false;
}

static const char *value_of(const char *option, const char *prefix)
{
    return strncmp(option, prefix, strlen(prefix)) == 0 ? option + strlen(prefix) : NULL;
}

static bool set_search(struct fs_options *options, const char *value, gammafs_error *error)
{
    options->search_as_file = strcmp(value, "file") == 0;
    return options->search_as_file || strcmp(value, "dir") == 0 ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "-o search=%s: use dir or file", value);
}

static bool set_search_directory(struct fs_options *options, const char *name, gammafs_error *error)
{
    const size_t length = strlen(name);
    if (length == 0 || length > GAMMAFS_MAX_NAME || strchr(name, '/') != NULL ||
        strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "-o search_dir=%s: use a file name of 1 to %d bytes, without a /", name,
                    GAMMAFS_MAX_NAME);
    memcpy(options->search_directory, name, length + 1);
    return true;
}

static bool set_max_hits(struct fs_options *options, const char *value, gammafs_error *error)
{
    options->max_hits = strtoull(value, NULL, 10);
    if (value[strspn(value, "0123456789")] != '\0' || options->max_hits == 0 ||
        options->max_hits > INODE_MAX_HITS)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "-o max_hits=%s: use a number from 1 to %" PRIu64, value, INODE_MAX_HITS);
    return true;
}

static bool set_id(uint32_t *id, const char *option, const char *value, gammafs_error *error)
{
    const uint64_t number = strtoull(value, NULL, 10);
    if (value[0] == '\0' || value[strspn(value, "0123456789")] != '\0' || number >= FS_STORED_ID)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "-o %s: use a number, as `id` prints it",
                    option);
    *id = (uint32_t)number;
    return true;
}

/* libfuse splits its options at each comma that has no backslash before it. */
static bool pass_on(struct fs_options *options, const char *option, gammafs_error *error)
{
    size_t used = strlen(options->passed_on);
    for (const char *next = option; *next != '\0'; next++) {
        if (*next == '\\' || used + sizeof "\\,," > sizeof options->passed_on)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "-o %s: too long, or holds a backslash",
                        option);
        if (*next == ',')
            options->passed_on[used++] = '\\';
        options->passed_on[used++] = *next;
    }
    memcpy(options->passed_on + used, ",", sizeof ",");
    return true;
}

/* Sets `*flag` for NAME, and clears it for noNAME. */
static bool take_switch(const char *option, const char *name, bool *flag)
{
    char negated[32];
    (void)snprintf(negated, sizeof negated, "no%s", name);
    const bool is_set = strcmp(option, name) == 0;
    if (!is_set && strcmp(option, negated) != 0)
        return false;
    *flag = is_set;
    return true;
}

static bool take_option(struct fs_options *options, const char *option, gammafs_error *error)
{
    const char *value = value_of(option, "search=");
    if (value != NULL)
        return set_search(options, value, error);
    value = value_of(option, "search_dir=");
    if (value != NULL)
        return set_search_directory(options, value, error);
    value = value_of(option, "max_hits=");
    if (value != NULL)
        return set_max_hits(options, value, error);
    value = value_of(option, "uid=");
    if (value != NULL)
        return set_id(&options->user, option, value, error);
    value = value_of(option, "gid=");
    if (value != NULL)
        return set_id(&options->group, option, value, error);
    options->allows_root |= strcmp(option, "allow_root") == 0;
    options->auto_unmount |= strcmp(option, "auto_unmount") == 0;
    if (is_among(option, need_permissions)) {
        options->checks_permissions = true;
        return pass_on(options, option, error);
    }
    if (is_among(option, for_libfuse) || is_among(option, contexts))
        return pass_on(options, option, error);
    return take_switch(option, "suid", &options->suid) ||
           take_switch(option, "dev", &options->devices) || is_among(option, without_effect) ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown mount option '%s'", option);
}

/*
 * Cuts the first option off a list, as strsep() does. As for mount(8), NAME="A,B" is one option.
 * Quotes that protect no comma are part of the value.
 */
static char *cut_option(char **rest)
{
    char *option = *rest;
    char *value = option + strcspn(option, ",=");
    char *closing = value[0] == '=' && value[1] == '"' ? strchr(value + 2, '"') : NULL;
    if (closing == NULL || value + strcspn(value, ",") > closing)
        return strsep(rest, ",");

    *rest = closing;
    (void)strsep(rest, ",");
    if (!is_among(option, contexts)) {
        memmove(closing, closing + 1, strlen(closing));
        memmove(value + 1, value + 2, strlen(value + 1));
    }
    return option;
}

bool fs_options_parse(struct fs_options *options, const char *list, gammafs_error *error)
{
    char *copy = strdup(list);
    if (copy == NULL)
        return fail(error, GAMMAFS_ERROR_MEMORY, "out of memory");
    bool taken = true;
    for (char *rest = copy; taken && rest != NULL;)
        taken = take_option(options, cut_option(&rest), error);
    free(copy);
    return taken;
}
