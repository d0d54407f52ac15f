/* The options after `-o`: ours, those for libfuse, and those that only mount(8) cares about. */
#include "fs.h"
#include "inode.h"
#include "parsing.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Bounds the scratch file of a careless listing: at 32 bytes a hit, to 320 MB. */
enum {
    DEFAULT_MAX_HITS = 10 * 1000 * 1000
};

static const char *const need_permissions[] = {"allow_other", "allow_root", "default_permissions",
                                               NULL};

static const char *const for_libfuse[] = {"auto_unmount", "debug",    "exec",
                                          "noexec",       "fsname=*", NULL};

/* SELinux's options. The kernel takes their values out of their quotes itself. */
static const char *const contexts[] = {"context=*", "fscontext=*", "defcontext=*", "rootcontext=*",
                                       NULL};

/*
 * Every mount already does what these options ask for. The exception is "rw", which programs that
 * mount add unasked.
 */
static const char *const always_met[] = {"",           "ro",         "rw",
                                         "defaults",   "async",      "noatime",
                                         "nodiratime", "norelatime", "nostrictatime",
                                         "nolazytime", NULL};

static const char *const about_writing[] = {"sync",     "dirsync",     "atime",    "diratime",
                                            "relatime", "strictatime", "lazytime", NULL};

static const char *const for_mount_program[] = {"auto",      "noauto", "user",  "user=*", "users",
                                                "nouser",    "owner",  "group", "nofail", "_netdev",
                                                "comment=*", "[xX]-*", NULL};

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
    if (!parse_count(value, &options->max_hits) || options->max_hits == 0 ||
        options->max_hits > INODE_MAX_HITS)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "-o max_hits=%s: use a number from 1 to %" PRIu64, value, INODE_MAX_HITS);
    return true;
}

static bool set_id(uint32_t *id, const char *name, const char *value, gammafs_error *error)
{
    uint64_t number = 0;
    if (!parse_count(value, &number) || number >= FS_STORED_ID)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "-o %s=%s: use a number, as `id` prints it",
                    name, value);
    *id = (uint32_t)number;
    return true;
}

static bool fail_repeated(const char *option, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_ARGUMENT,
                "-o %.*s is given twice with different values, and takes only one",
                (int)strcspn(option, "="), option);
}

/* Whether the last option of `passed_on`, at `start`, came before with another value. */
static bool overrules_earlier(const char *passed_on, size_t start)
{
    const char *last = passed_on + start;
    const size_t name_length = strcspn(last, "=,") + 1;
    for (const char *next = passed_on; next < last; next++) {
        const bool starts_option = next == passed_on || (next[-1] == ',' && next[-2] != '\\');
        if (starts_option && strncmp(next, last, name_length) == 0 && !has_prefix(next, last))
            return true;
    }
    return false;
}

/* libfuse splits its options at each comma that has no backslash before it. */
static bool pass_on(struct fs_options *options, const char *option, gammafs_error *error)
{
    const size_t start = strlen(options->passed_on);
    size_t used = start;
    for (const char *next = option; *next != '\0'; next++) {
        if (*next == '\\' || used + sizeof "\\,," > sizeof options->passed_on)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "-o %s: too long, or holds a backslash",
                        option);
        if (*next == ',')
            options->passed_on[used++] = '\\';
        options->passed_on[used++] = *next;
    }
    memcpy(options->passed_on + used, ",", sizeof ",");
    return options->come_from_mount_program || !overrules_earlier(options->passed_on, start) ||
           fail_repeated(option, error);
}

/* Sets `*flag` for NAME, and clears it for noNAME. */
static bool take_switch(const char *option, const char *name, bool *flag)
{
    const bool is_set = !has_prefix(option, "no");
    if (strcmp(is_set ? option : option + strlen("no"), name) != 0)
        return false;
    *flag = is_set;
    return true;
}

static bool set_user(struct fs_options *options, const char *value, gammafs_error *error)
{
    return set_id(&options->user, "uid", value, error);
}

static bool set_group(struct fs_options *options, const char *value, gammafs_error *error)
{
    return set_id(&options->group, "gid", value, error);
}

static const struct setting {
    const char *prefix;
    bool (*set)(struct fs_options *options, const char *value, gammafs_error *error);
} settings[] = {{"search=", set_search},
                {"search_dir=", set_search_directory},
                {"max_hits=", set_max_hits},
                {"uid=", set_user},
                {"gid=", set_group}};

static bool have_equal_settings(const struct fs_options *one, const struct fs_options *other)
{
    return one->search_as_file == other->search_as_file &&
           strcmp(one->search_directory, other->search_directory) == 0 &&
           one->max_hits == other->max_hits && one->user == other->user &&
           one->group == other->group;
}

static bool take_setting(struct fs_options *options, size_t index, const char *option,
                         gammafs_error *error)
{
    const struct fs_options before = *options;
    const uint32_t bit = UINT32_C(1) << index;
    options->given |= bit;
    return settings[index].set(options, option + strlen(settings[index].prefix), error) &&
           ((before.given & bit) == 0 || options->come_from_mount_program ||
            have_equal_settings(&before, options) || fail_repeated(option, error));
}

/* Takes an option that mount(8) knows for every file system. Of NAME and noNAME, the last wins. */
static bool take_generic_option(struct fs_options *options, const char *option,
                                fs_idle_option report_idle, gammafs_error *error)
{
    const char *reason = NULL;
    if (take_switch(option, "suid", &options->suid) ||
        take_switch(option, "dev", &options->devices)) {
        if (geteuid() != 0 && !has_prefix(option, "no"))
            reason = "only root can have it";
    } else if (is_among(option, about_writing)) {
        reason = "the mount is read-only, and keeps no access times";
    } else if (is_among(option, for_mount_program)) {
        reason = "it is meant for mount(8)";
    } else if (!is_among(option, always_met)) {
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown mount option '%s'", option);
    }
    if (reason != NULL && !options->come_from_mount_program)
        report_idle(option, reason);
    return true;
}

static bool take_option(struct fs_options *options, const char *option, fs_idle_option report_idle,
                        gammafs_error *error)
{
    for (size_t index = 0; index < sizeof settings / sizeof *settings; index++)
        if (has_prefix(option, settings[index].prefix))
            return take_setting(options, index, option, error);
    if (take_switch(option, "follow", &options->follows))
        return true;
    const bool had_both = options->allows_root && options->allows_other;
    options->allows_root |= strcmp(option, "allow_root") == 0;
    options->allows_other |= strcmp(option, "allow_other") == 0;
    if (!had_both && options->allows_root && options->allows_other)
        report_idle("allow_other", "allow_root keeps all but root out");
    options->auto_unmount |= strcmp(option, "auto_unmount") == 0;
    if (is_among(option, need_permissions)) {
        options->checks_permissions = true;
        return pass_on(options, option, error);
    }
    if (is_among(option, for_libfuse) || is_among(option, contexts))
        return pass_on(options, option, error);
    return take_generic_option(options, option, report_idle, error);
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

bool fs_options_parse(struct fs_options *options, const char *list, fs_idle_option report_idle,
                      gammafs_error *error)
{
    char *copy = strdup(list);
    if (copy == NULL)
        return fail_memory(error);
    bool taken = true;
    for (char *rest = copy; taken && rest != NULL;)
        taken = take_option(options, cut_option(&rest), report_idle, error);
    free(copy);
    return taken;
}
