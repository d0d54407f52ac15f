/* The names below `.search`: modes, patterns, views and the entries of hits. */
#include "search/hit_name.h"
#include "search/magic_path.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <string.h>

static magic_modes enter(magic_modes modes, const char *name)
{
    cr_assert_eq(magic_step(&modes, name), MAGIC_STEP_MODE, "%s", name);
    return modes;
}

Test(magic_path, all_modes_stack_and_unstack)
{
    const magic_modes four = enter(enter(enter(enter(0, ".escaped"), ".regex"), ".nocase"), ".dna");
    const magic_modes five = enter(four, ".mismatches=3");
    cr_assert_lt(five, 1U << INODE_MODES_BITS);
    cr_assert_eq(magic_modes_above(five), four);

    struct magic_query magic;
    gammafs_error error;
    cr_assert(magic_query_init(&magic, five, "a%2F%00", &error));
    cr_assert_eq(magic.query.modes, GAMMAFS_MODE_REGEX | GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_DNA);
    cr_assert_eq(magic.query.mismatches, 3);
    cr_assert_eq(magic.pattern.length, 3);
    cr_assert_arr_eq(magic.pattern.bytes, "a/", 3);
}

Test(magic_path, each_order_of_modes_is_its_own_directory)
{
    cr_assert_neq(enter(enter(0, ".regex"), ".nocase"), enter(enter(0, ".nocase"), ".regex"));
}

Test(magic_path, bad_modes_are_refused)
{
    const char *const names[] = {".dna", ".mismatches=", ".mismatches=x", ".mismatches=11"};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        magic_modes modes = enter(0, ".dna");
        cr_assert_eq(magic_step(&modes, names[index]), MAGIC_STEP_BAD_MODE, "%s", names[index]);
    }
    magic_modes modes = enter(0, ".mismatches=0");
    cr_assert_eq(magic_step(&modes, ".mismatches=2"), MAGIC_STEP_BAD_MODE);

    struct magic_query magic;
    gammafs_error error;
    cr_assert_not(magic_query_init(&magic, modes, "ACGT", &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_PATTERN);
}

Test(magic_path, other_names_are_patterns_as_typed)
{
    const char *const names[] = {"%02x", ".count", ".search", ".nocases", ".mismatches"};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        magic_modes modes = 0;
        struct magic_query magic;
        gammafs_error error;
        cr_assert_eq(magic_step(&modes, names[index]), MAGIC_STEP_PATTERN);
        cr_assert(magic_query_init(&magic, modes, names[index], &error));
        cr_assert_eq(magic.pattern.length, strlen(names[index]));
        cr_assert_arr_eq(magic.pattern.bytes, names[index], magic.pattern.length);
    }
}

Test(magic_path, escapes_do_not_count_against_the_length)
{
    char name[MAGIC_MAX_NAME + 2] = {0};
    memset(name, 'a', sizeof name - 1);
    const char *end = name + sizeof name - 1;
    magic_modes plain = 0;
    magic_modes escaped = enter(0, ".escaped");
    cr_assert_eq(magic_step(&plain, end - 1024), MAGIC_STEP_PATTERN);
    cr_assert_eq(magic_step(&plain, end - 1025), MAGIC_STEP_TOO_LONG);
    cr_assert_eq(magic_step(&escaped, end - 3072), MAGIC_STEP_PATTERN);
    cr_assert_eq(magic_step(&escaped, end - 3073), MAGIC_STEP_TOO_LONG);
}

Test(hit_name, escapes_slash_percent_and_a_leading_dot)
{
    char name[GAMMAFS_MAX_NAME + 1];
    hit_name_write(name, ".a/.b%2F:c", 7, 42);
    cr_assert_str_eq(name, "%2Ea%2F.b%252F:c:42");
}

Test(hit_name, is_shortened_only_past_255_bytes)
{
    char path[255] = {0};
    char name[GAMMAFS_MAX_NAME + 1];
    memset(path, 'p', 253);
    hit_name_write(name, path, 7, 9);
    cr_assert_eq(strlen(name), 255);
    cr_assert_null(strchr(name, '%'));
    hit_name_write(name, path, 7, 10);
    cr_assert_not_null(strstr(name, "p%~7~p"));
}

Test(hit_name, leads_back_to_its_hit)
{
    const char *const pieces[] = {"a", "/", "%", "~", "%~", ".", ":", "7", "\n", "é"};
    struct random random = {1};
    for (int round = 0; round < 20000; round++) {
        char path[1024];
        char *end = path;
        for (uint64_t left = 1 + random_below(&random, 300); left > 0; left--)
            end = stpcpy(end, pieces[random_below(&random, sizeof pieces / sizeof *pieces)]);
        const uint64_t entry = random_next(&random) >> random_below(&random, 64);
        const uint64_t offset = random_next(&random) >> random_below(&random, 64);

        char name[GAMMAFS_MAX_NAME + 1];
        hit_name_write(name, path, entry, offset);
        struct hit_name parsed;
        cr_assert(hit_name_parse(name, &parsed) && parsed.offset == offset &&
                      (parsed.shortened ? parsed.entry == entry : strcmp(parsed.path, path) == 0),
                  "%s", name);
        bool whole = name[0] != '.' && strchr(name, '/') == NULL;
        for (const char *byte = name; *byte != '\0'; byte++)
            whole &= (byte[0] == '\xC3') == (byte[1] == '\xA9');
        cr_assert(whole, "%s", name);
    }
}

Test(hit_name, refuses_other_names)
{
    const char *const names[] = {"a", "a:", "a:1x", "a:-1", "a:18446744073709551616", "a%~~b:1"};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        struct hit_name parsed;
        cr_assert_not(hit_name_parse(names[index], &parsed), "%s", names[index]);
    }
}
