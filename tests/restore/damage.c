/* Whatever happens to an image's file, each answer is right or an error, and verify notices. */
#include "probes.h"

#include "format/catalog.h"
#include "format/contents.h"
#include "support/bits.h"
#include "trust/parts.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

static struct specimen specimen;
static struct tally tally;
static uint64_t unopened;
static int descriptor;

static void set_up(void)
{
    specimen_make(&specimen, 1, 0);
    descriptor = memfd_create("image", 0);
}

static void tear_down(void)
{
    specimen_free(&specimen);
    close(descriptor);
}

TestSuite(damage, .init = set_up, .fini = tear_down);

static void put(const uint8_t *bytes, size_t length)
{
    if (pwrite(descriptor, bytes, length, 0) != (ssize_t)length ||
        ftruncate(descriptor, (off_t)length) != 0)
        cr_assert_fail("cannot write the image");
}

static gammafs_image *open_image(gammafs_error *error)
{
    const gammafs_open_options options = {.threads = 1};
    gammafs_image *image = NULL;
    return gammafs_open_descriptor(descriptor, "image", &options, &image, error) == GAMMAFS_OK
               ? image
               : NULL;
}

/* Asks everything of a damaged image, and closes it. */
static void question(gammafs_image *image, size_t place)
{
    gammafs_error error;
    for (size_t probe = 0; probe < PROBE_COUNT; probe++)
        probe_check(&specimen, image, probe, &tally);
    if (gammafs_verify(image, NULL, &error) != GAMMAFS_ERROR_DAMAGED)
        cr_assert_fail("verify misses the damage at %zu (%s)", place, error.message);
    gammafs_close(image);
}

static void open_and_question(size_t place)
{
    gammafs_error error;
    gammafs_image *image = open_image(&error);
    if (image != NULL) {
        question(image, place);
        return;
    }
    const bool is_in_identity = place < offsetof(struct disk_header, section_count);
    if (error.status != GAMMAFS_ERROR_DAMAGED &&
        !(is_in_identity &&
          (error.status == GAMMAFS_ERROR_NOT_IMAGE || error.status == GAMMAFS_ERROR_NEWER_FORMAT)))
        cr_assert_fail("damage at %zu gives: %s", place, error.message);
    unopened++;
}

static void expect_both_outcomes(const char *what, size_t count)
{
    fprintf(stderr,
            "%zu %s: %" PRIu64 " refused at open, %" PRIu64 " right answers, %" PRIu64 " errors\n",
            count, what, unopened, tally.right, tally.refused);
    cr_assert(tally.right > 0 && tally.refused > 0);
}

Test(damage, every_flipped_byte)
{
    for (size_t offset = 0; offset < specimen.image.length; offset++) {
        const uint8_t bits = offset % 9 == 8 ? 0xFF : (uint8_t)(1U << offset % 9);
        specimen.image.bytes[offset] ^= bits;
        put(specimen.image.bytes, specimen.image.length);
        specimen.image.bytes[offset] ^= bits;
        open_and_question(offset);
    }
    expect_both_outcomes("flipped bytes", specimen.image.length);
}

Test(damage, every_cut_length)
{
    for (size_t length = 0; length < specimen.image.length; length++) {
        put(specimen.image.bytes, length);
        open_and_question(length);
    }
    expect_both_outcomes("cut lengths", specimen.image.length);
}

/* An image that has answered one probe, so that some of it is in memory and some is not. */
static gammafs_image *open_in_use(size_t probe)
{
    gammafs_error error;
    struct tally before = {0};
    put(specimen.image.bytes, specimen.image.length);
    gammafs_image *image = open_image(&error);
    cr_assert_not_null(image, "%s", error.message);
    if (probe < PROBE_COUNT)
        probe_check(&specimen, image, probe, &before);
    cr_assert_eq(before.refused, 0);
    return image;
}

Test(damage, cut_while_open)
{
    enum {
        STRIDE = 53
    };
    for (size_t length = 0; length < specimen.image.length; length += STRIDE) {
        gammafs_image *image = open_in_use(length % (PROBE_COUNT + 1));
        put(specimen.image.bytes, length);
        question(image, length);
    }
    expect_both_outcomes("cuts while open", divide_up(specimen.image.length, STRIDE));
}

Test(damage, overwritten_by_another_image_while_open)
{
    struct specimen other;
    specimen_make(&other, 2, 0);
    for (size_t probe = 0; probe <= PROBE_COUNT; probe++) {
        gammafs_image *image = open_in_use(probe);
        put(other.image.bytes, other.image.length);
        question(image, 0);
    }
    specimen_free(&other);
    expect_both_outcomes("overwrites while open", PROBE_COUNT + 1);
}

static void keep_notice(void *context, const char *message)
{
    (void)snprintf(context, 256, "%s", message);
}

Test(damage, a_wrong_hash_under_right_checksums_names_its_file)
{
    put(specimen.image.bytes, specimen.image.length);
    struct parts parts = parts_read(descriptor);
    parts_find(&parts, SECTION_CONTENTS_HASHES)->rows->values[0] ^= 1;
    close(descriptor);
    descriptor = parts_write(&parts);
    parts_free(&parts);
    char notice[256] = "";
    const gammafs_verify_options options = {.observer = {.notice = keep_notice, .context = notice}};
    gammafs_error error;
    gammafs_image *image = open_image(&error);
    cr_assert_eq(gammafs_verify(image, &options, &error), GAMMAFS_ERROR_DAMAGED);
    cr_assert_str_eq(notice, "1/binary: affected: its content does not match its hash");
    gammafs_close(image);
}

static gammafs_status open_with_header(struct disk_header header, gammafs_error *error)
{
    header.header_checksum =
        htole64(XXH3_64bits(&header, offsetof(struct disk_header, header_checksum)));
    put(specimen.image.bytes, specimen.image.length);
    cr_assert_eq(pwrite(descriptor, &header, sizeof header, 0), (ssize_t)sizeof header);
    gammafs_close(open_image(error));
    return error->status;
}

Test(damage, a_newer_format_is_refused)
{
    struct disk_header headers[3];
    for (size_t index = 0; index < 3; index++)
        memcpy(&headers[index], specimen.image.bytes, sizeof *headers);
    headers[0].version = htole32(FORMAT_VERSION + 1);
    headers[1].incompatible_features = htole64(power_of_two(63));
    headers[2].compatible_features = htole64(power_of_two(63));
    gammafs_error error;
    for (size_t index = 0; index < 2; index++) {
        cr_assert_eq(open_with_header(headers[index], &error), GAMMAFS_ERROR_NEWER_FORMAT);
        cr_assert_not_null(strstr(error.message, "newer"));
    }
    cr_assert_eq(open_with_header(headers[2], &error), GAMMAFS_OK);
}
