/* The options after `-o`. */
#include "fs.h"

#include <criterion/criterion.h>
#include <string.h>

static void expect_silence(const char *option, const char *reason)
{
    cr_expect_fail("%s: %s", option, reason);
}

/* As mount(8) hands the list over. */
static struct fs_options parse(const char *list)
{
    struct fs_options options;
    gammafs_error error;
    fs_options_init(&options);
    options.come_from_mount_program = true;
    cr_assert(fs_options_parse(&options, list, expect_silence, &error), "%s", error.message);
    return options;
}

Test(options, those_of_fstab_change_nothing)
{
    const struct fs_options options = parse("rw,defaults,noauto,user=ann,x-systemd.automount,,");
    cr_assert_str_empty(options.passed_on);
    cr_assert_str_eq(options.search_directory, ".search");
    cr_assert_eq(options.max_hits, 10000000);
    cr_assert_not(options.suid || options.devices || options.checks_permissions);
}

Test(options, the_last_one_wins)
{
    const struct fs_options options = parse("suid,dev,nosuid,search=file,max_hits=5,max_hits=6");
    cr_assert(!options.suid && options.devices && options.search_as_file);
    cr_assert_eq(options.max_hits, 6);
}

Test(options, letting_others_in_turns_permissions_on)
{
    cr_assert(parse("allow_other").checks_permissions);
    cr_assert(parse("allow_root").checks_permissions);
}

Test(options, quotes_protect_commas)
{
    const struct fs_options options =
        parse("context=\"u:r:t:s0:c1,c2\",x-a=\",suid,\",fsname=\"a,b\",search_dir=\",\",dev");
    cr_assert_str_eq(options.passed_on, "context=\"u:r:t:s0:c1\\,c2\",fsname=a\\,b,");
    cr_assert_str_eq(options.search_directory, ",");
    cr_assert(options.devices && !options.suid);
}

Test(options, other_quotes_are_plain_bytes)
{
    cr_assert_str_eq(parse("search_dir=\"a\",ro").search_directory, "\"a\"");
    cr_assert_str_eq(parse("search_dir=\"a,ro").search_directory, "\"a");
    cr_assert_str_eq(parse("search_dir=a\",x-b=\"").search_directory, "a\"");
}

Test(options, bad_ones_are_named)
{
    const char *const lists[] = {"bogus",
                                 "search=files",
                                 "search_dir=",
                                 "search_dir=a/b",
                                 "search_dir=..",
                                 "max_hits=",
                                 "max_hits=-1",
                                 "max_hits=1k",
                                 "max_hits=0",
                                 "fsname=a\\",
                                 "max_hits=99999999999999999999"};
    for (size_t index = 0; index < sizeof lists / sizeof *lists; index++) {
        struct fs_options options;
        gammafs_error error;
        fs_options_init(&options);
        cr_assert_not(fs_options_parse(&options, lists[index], expect_silence, &error), "%s",
                      lists[index]);
        cr_assert_eq(error.status, GAMMAFS_ERROR_ARGUMENT);
        cr_assert_not_null(strstr(error.message, lists[index]));
    }
}
