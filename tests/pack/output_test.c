/* An image appears whole or not at all, whatever calls its file system lacks. */
#include "lacking_calls.h"
#include "source_tree.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct fixture fixture;
static gammafs_source source;
static gammafs_error error;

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
    lacking = (struct lacking){.calls = LACKS_TMPFILE, .code = EOPNOTSUPP};
    expect_safe_output();
}

Test(output, is_safe_with_nameless_files_and_no_links)
{
    lacking = (struct lacking){.calls = LACKS_LINKS | LACKS_NOREPLACE, .code = EPERM};
    expect_safe_output();
}

Test(output, is_safe_with_only_a_plain_rename)
{
    lacking =
        (struct lacking){.calls = LACKS_TMPFILE | LACKS_LINKS | LACKS_NOREPLACE, .code = ENOSYS};
    expect_safe_output();
}

static void count_notice(void *context, const char *message)
{
    (void)message;
    ++*(uint32_t *)context;
}

static void expect_pack_and_add(uint32_t calls, int code)
{
    uint32_t notices = 0;
    const gammafs_pack_options options = {
        .threads = 1, .observer = {.notice = count_notice, .context = &notices}};
    const gammafs_pack_options forced = {.threads = 1, .force = true};
    struct stat status;
    lacking = (struct lacking){calls, code, fixture.directory};
    fixture_check(gammafs_pack(&source, fixture.image_path, &options, NULL, &error), &error);
    cr_assert_eq(notices, (calls & LACKS_MAPPING) != 0);
    cr_assert_eq(gammafs_pack(&source, fixture.image_path, &options, NULL, &error),
                 GAMMAFS_ERROR_EXISTS);
    fixture_pack(&fixture, &forced);
    source_tree_expect_equal(&fixture);
    cr_assert_eq(chmod(fixture.image_path, 0664), 0);
    notices = 0;
    const gammafs_status added =
        gammafs_add(fixture.image_path, &source, "more", &options, NULL, &error);
    cr_assert_eq(stat(fixture.image_path, &status), 0);
    if ((calls & LACKS_FLOCK) != 0) {
        cr_assert(added != GAMMAFS_OK && strstr(error.message, "has no flock") != NULL);
        fixture_open(&fixture, NULL);
        source_tree_expect_equal(&fixture);
    } else {
        const bool loses_mode = (calls & LACKS_FCHMOD) != 0;
        const bool has_lost_mode = loses_mode && (calls & LACKS_REWRITING) != 0;
        fixture_check(added, &error);
        fixture_open(&fixture, NULL);
        cr_assert_gt(fixture_entry(&fixture, "more/file"), 0);
        cr_assert_eq(status.st_mode & ALLPERMS, has_lost_mode ? 0600 : 0664);
        cr_assert_eq(notices, (uint32_t)has_lost_mode + ((calls & LACKS_MAPPING) != 0));
        cr_assert_eq(chmod(fixture.image_path, 0664), 0);
        /* Another parity makes add copy the image. */
        gammafs_pack_options copying = options;
        copying.parity_percent = &(uint32_t){2};
        notices = 0;
        fixture_check(gammafs_add(fixture.image_path, &source, "copied", &copying, NULL, &error),
                      &error);
        fixture_open(&fixture, NULL);
        cr_assert_gt(fixture_entry(&fixture, "copied/file"), 0);
        cr_assert_eq(stat(fixture.image_path, &status), 0);
        cr_assert_eq(status.st_mode & ALLPERMS, loses_mode ? 0600 : 0664);
        cr_assert_eq(notices, (uint32_t)loses_mode + ((calls & LACKS_MAPPING) != 0));
    }
    cr_assert_eq(source_tree_count_entries(fixture.directory), 2);
    cr_assert_eq(unlink(fixture.image_path), 0);
}

Test(output, does_without_each_call_and_without_all)
{
    for (uint32_t call = 1; call < LACKS_MAPPING; call *= 2)
        expect_pack_and_add(call, EOPNOTSUPP);
    expect_pack_and_add(LACKS_ALL, ENOSYS);
    expect_pack_and_add(LACKS_ALL & ~LACKS_FLOCK, EOPNOTSUPP);
}

static ino_t inode_of_image(void)
{
    struct stat status;
    cr_assert_eq(stat(fixture.image_path, &status), 0);
    return status.st_ino;
}

/* A disk that fails is no refusal: a copy would hide the fault, and take the image's room again. */
Test(output, copies_an_image_that_may_not_be_written_in_place)
{
    static const int codes[] = {0, EOPNOTSUPP, ENOSYS, EPERM, EINVAL, ESPIPE, EIO, ENOSPC};
    const gammafs_pack_options options = {.threads = 1, .flags = GAMMAFS_PACK_NO_COMPACT};
    const gammafs_prune_request request = {.keep.last = 1};
    for (size_t index = 0; index < sizeof codes / sizeof *codes; index++) {
        const int code = codes[index];
        const bool fails = code == EIO || code == ENOSPC;
        lacking = (struct lacking){0};
        fixture_check(gammafs_add(fixture.image_path, &source, "1", &options, NULL, &error),
                      &error);
        lacking = (struct lacking){.calls = code != 0 ? LACKS_REWRITING : 0, .code = code};
        for (int prunes = 0; prunes <= !fails; prunes++) {
            const ino_t before = inode_of_image();
            const gammafs_status status =
                prunes ? gammafs_prune(fixture.image_path, &request, &options, NULL, &error)
                       : gammafs_add(fixture.image_path, &source, "2", &options, NULL, &error);
            cr_assert_eq(status != GAMMAFS_OK, fails, "%s: %s", strerror(code), error.message);
            cr_assert_eq(inode_of_image() != before, code != 0 && !fails, "%s", strerror(code));
        }
        fixture_open(&fixture, NULL);
        gammafs_info info;
        gammafs_get_info(fixture.image, &info);
        cr_assert_eq(info.files, 1);
        cr_assert_gt(fixture_entry(&fixture, fails ? "1/file" : "2/file"), 0);
        fixture_check(gammafs_verify(fixture.image, NULL, &error), &error);
        cr_assert_eq(source_tree_count_entries(fixture.directory), 2);
        cr_assert_eq(unlink(fixture.image_path), 0);
    }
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
