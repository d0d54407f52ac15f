#include "noise_image.h"

#include "container/commit/scrub.h"
#include "container/writer.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum {
    SHIFT = 14
};

static const struct job job = {.threads = 1};
struct bad_sectors bad_sectors;
struct interruption interruption;

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
ssize_t __real_pread64(int descriptor, void *bytes, size_t length, off_t offset);
ssize_t __wrap_pread64(int descriptor, void *bytes, size_t length, off_t offset);

ssize_t __wrap_pread64(int descriptor, void *bytes, size_t length, off_t offset)
{
    if (interruption.reads > 0 && --interruption.reads == 0)
        interruption.run();
    if ((uint64_t)offset >= bad_sectors.end || (uint64_t)offset + length <= bad_sectors.start)
        return __real_pread64(descriptor, bytes, length, offset);
    errno = EIO;
    return -1;
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

static void extend(struct noise_image *image, struct writer *writer, size_t length)
{
    gammafs_error error = {0};
    cr_assert(buffer_reserve(&image->content, image->content.length + length, &error));
    uint8_t *bytes = image->content.bytes + image->content.length;
    fill_with_noise(bytes, length, &image->random);
    image->content.length += length;
    cr_assert(writer_extend_bytes(writer, "noise", bytes, length, SHIFT, &error));
}

void noise_image_begin(struct noise_image *image, size_t length, uint32_t parity_percent)
{
    *image =
        (struct noise_image){.descriptor = write_whole(&(struct buffer){0}), .random = {length}};
    gammafs_error error = {0};
    uint64_t bytes = 0;
    struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
    writer_set_parity(writer, parity_percent);
    extend(image, writer, length);
    /* A segment is something to keep, even when all layers merge. */
    cr_assert(writer_begin_segment(writer, &error) &&
                  writer_finish(writer, image->descriptor, &bytes, &error),
              "%s", error.message);
    writer_free(writer);
}

void noise_image_append(struct noise_image *image, size_t length)
{
    gammafs_error error = {0};
    uint64_t bytes = 0;
    struct container *base = container_open(image->descriptor, "test", &error);
    struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
    cr_assert(!failed(&error), "%s", error.message);
    writer_keep_layers(writer, base, container_layers_to_keep(base));
    extend(image, writer, length);
    cr_assert(writer_keep_segments(writer, base, 1, &error) &&
                  writer_append(writer, image->descriptor, &bytes, &error) == FLOW_CONTINUE,
              "%s", error.message);
    writer_free(writer);
    container_close(base);
}

void noise_image_remember(struct noise_image *image)
{
    buffer_free(&image->sound);
    image->sound = read_whole(image->descriptor);
}

void noise_image_free(struct noise_image *image)
{
    close(image->descriptor);
    buffer_free(&image->content);
    buffer_free(&image->sound);
}

void noise_image_overwrite(struct noise_image *image, uint64_t offset, size_t length)
{
    length = minimum(length, image->sound.length - offset);
    uint8_t *bytes = calloc(length, 1);
    cr_assert_not_null(bytes);
    if (random_below(&image->random, 2) == 0)
        fill_with_noise(bytes, length, &image->random);
    for (size_t index = 0; index < length; index++)
        bytes[index] ^= bytes[index] == image->sound.bytes[offset + index];
    cr_assert_eq(pwrite(image->descriptor, bytes, length, (off_t)offset), (ssize_t)length);
    free(bytes);
}

void noise_image_flip_bit(struct noise_image *image, uint64_t bit)
{
    const uint8_t byte = image->sound.bytes[bit / 8] ^ (uint8_t)(1U << bit % 8);
    cr_assert_eq(pwrite(image->descriptor, &byte, 1, (off_t)(bit / 8)), 1);
}

static void count_notice(void *context, const char *message)
{
    (void)message;
    ++*(size_t *)context;
}

/* Gives the first failure, after it has compared all that can be read. */
static gammafs_error read_content(const struct noise_image *image, uint64_t place)
{
    gammafs_error first = {0};
    size_t notices = 0;
    struct column column = {0};
    struct container *container = container_open(image->descriptor, "test", &first);
    if (container == NULL)
        return first;
    container_observe(container, (gammafs_observer){.notice = count_notice, .context = &notices});
    cr_assert(group_bytes((struct section_group){container, ""}, "noise", &column, &first));
    cr_assert_eq(column.count, image->content.length, "an earlier state, at %" PRIu64, place);
    for (uint64_t offset = 0; offset < column.count; offset += power_of_two(SHIFT)) {
        gammafs_error error = {0};
        const size_t length = minimum(power_of_two(SHIFT), column.count - offset);
        const uint8_t *bytes = column_bytes(&column, offset, length, &error);
        if (bytes == NULL)
            fail_with(&first, &error);
        else if (memcmp(bytes, image->content.bytes + offset, length) != 0)
            cr_assert_fail("wrong bytes, with damage at %" PRIu64, place);
    }
    cr_assert_leq(notices, 1);
    container_close(container);
    return first;
}

void expect_mended(struct noise_image *image, uint64_t place)
{
    const struct image_file file = {image->descriptor, "test"};
    struct scrub_report report;
    gammafs_error error = read_content(image, place);
    if (failed(&error) || !scrub_check(file, &job, &report, &error) ||
        report.mendable_places == 0 || report.lost_places > 0)
        cr_assert_fail("damage at %" PRIu64 " is lost or not seen: %s", place, error.message);
    bad_sectors = (struct bad_sectors){0};
    const bool is_repaired = scrub_repair(file, &job, &report, &error) && report.lost_places == 0;
    struct buffer after = read_whole(image->descriptor);
    if (!is_repaired || !buffers_equal(&after, &image->sound))
        cr_assert_fail("damage at %" PRIu64 " is not repaired: %s", place, error.message);
    buffer_free(&after);
}

bool expect_no_harm(struct noise_image *image, uint64_t place)
{
    const gammafs_error first = read_content(image, place);
    cr_assert(!failed(&first) || error_is_damage(&first) ||
                  first.status == GAMMAFS_ERROR_NOT_IMAGE ||
                  first.status == GAMMAFS_ERROR_NEWER_FORMAT,
              "%s", first.message);
    struct buffer before = read_whole(image->descriptor);
    struct scrub_report report;
    gammafs_error error = {0};
    const bool is_whole =
        scrub_repair((struct image_file){image->descriptor, "test"}, &job, &report, &error) &&
        report.lost_places == 0;
    struct buffer after = read_whole(image->descriptor);
    cr_assert_eq(is_whole, buffers_equal(&after, &image->sound), "at %" PRIu64, place);
    cr_assert(is_whole || after.length == before.length, "at %" PRIu64, place);
    for (size_t index = 0; index < before.length; index++)
        if (after.bytes[index] != before.bytes[index] &&
            after.bytes[index] != image->sound.bytes[index])
            cr_assert_fail("repair wrote a wrong byte, with damage at %" PRIu64, place);
    buffer_free(&before);
    buffer_free(&after);
    replace_content(image->descriptor, &image->sound);
    return failed(&first);
}
