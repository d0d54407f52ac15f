/* An image appears whole or not at all, with O_TMPFILE and without. */
#include "source_tree.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct fixture fixture;
static gammafs_source source;
static gammafs_error error;
static bool lacks_tmpfile;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*,readability-identifier-naming): ld's names */
int __real_open64(const char *path, int flags, ...);

int __wrap_open64(const char *path, int flags, ...)
{
    const bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    va_list arguments;
    va_start(arguments, flags);
    const mode_t mode = nameless || (flags & O_CREAT) != 0 ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    if (!nameless || !lacks_tmpfile)
        return __real_open64(path, flags, mode);
    errno = EOPNOTSUPP;
    return -1;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*,readability-identifier-naming) */

static void begin(void)
{
    umask(022);
    fixture_begin(&fixture);
    fixture_write_text(&fixture, "file", "some text\n");
    source.path = fixture.source;
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(output, .init = begin, .fini = end);

static bool count_down(void *context)
{
    return (*(int64_t *)context)-- <= 0;
}

/* Cancels the first poll, then the second, and so on until the work gets through. */
static void cancel_at_every_moment(bool adds)
{
    size_t old_length = 0;
    uint8_t *old = adds ? source_tree_read_file(fixture.image_path, &old_length) : NULL;
    gammafs_status status = GAMMAFS_ERROR_CANCELLED;
    for (int64_t moment = 0; status == GAMMAFS_ERROR_CANCELLED; moment++) {
        cr_assert_eq(source_tree_count_entries(fixture.directory), adds ? 2 : 1);
        size_t length = 0;
        uint8_t *image = adds ? source_tree_read_file(fixture.image_path, &length) : NULL;
        cr_assert(!adds || (length == old_length && memcmp(image, old, length) == 0));
        free(image);
        int64_t countdown = moment;
        const gammafs_pack_options options = {
            .threads = 1, .observer = {.cancelled = count_down, .context = &countdown}};
        status = adds ? gammafs_add(fixture.image_path, &source, "more", &options, NULL, &error)
                      : gammafs_pack(&source, fixture.image_path, &options, NULL, &error);
    }
    free(old);
    fixture_check(status, &error);
    cr_assert_eq(source_tree_count_entries(fixture.directory), 2);
    fixture_open(&fixture, NULL);
    cr_assert_gt(fixture_entry(&fixture, adds ? "more/file" : "file"), 0);
}

static bool take_the_name(void *context)
{
    (void)context;
    close(open(fixture.image_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
    return false;
}

static void expect_safe_output(void)
{
    gammafs_pack_options options = {.threads = 1, .observer.cancelled = take_the_name};
    struct stat status;
    cr_assert_eq(gammafs_pack(&source, fixture.image_path, &options, NULL, &error),
                 GAMMAFS_ERROR_EXISTS);
    cr_assert(stat(fixture.image_path, &status) == 0 && status.st_size == 0);
    fixture_pack(&fixture, &options);
    cr_assert(stat(fixture.image_path, &status) == 0 && (status.st_mode & ALLPERMS) == 0644);
    cr_assert_eq(unlink(fixture.image_path), 0);
    cancel_at_every_moment(false);
    cancel_at_every_moment(true);
}

Test(output, is_safe_with_nameless_files)
{
    expect_safe_output();
}

Test(output, is_safe_without_nameless_files)
{
    lacks_tmpfile = true;
    expect_safe_output();
}

Test(output, a_temporary_image_is_private_and_has_no_name)
{
    int descriptor = -1;
    struct stat status;
    gammafs_pack_result result;
    fixture_check(gammafs_pack_temporary(&source, NULL, &descriptor, &result, &error), &error);
    cr_assert(fstat(descriptor, &status) == 0 && status.st_nlink == 0 &&
              (status.st_mode & ALLPERMS) == 0600);
    cr_assert(result.files == 1 && result.bytes == 10 &&
              result.image_bytes == (uint64_t)status.st_size);
    fixture_check(gammafs_open_descriptor(descriptor, "image", NULL, &fixture.image, &error),
                  &error);
    close(descriptor);
    source_tree_expect_equal(&fixture);
}
