/* What parity promises, on files that are small enough to damage everywhere. */
#include "container/commit/scrub.h"
#include "noise_image.h"

#include <criterion/criterion.h>
#include <unistd.h>

enum {
    SECTOR = 4096,
    LONG_RUN = 256 << 10
};

static struct noise_image image;

static void end(void)
{
    noise_image_free(&image);
}

TestSuite(parity, .fini = end);

/* Commits of each smaller size of block, some of which later ones have replaced. */
static void grow_small_image(void)
{
    static const size_t lengths[] = {1, 40000, 700, 3000, 1, 1, 1, 1, 1, 1, 1, 1};
    noise_image_begin(&image, 9000, 1);
    for (size_t index = 0; index < sizeof lengths / sizeof *lengths; index++)
        noise_image_append(&image, lengths[index]);
    noise_image_remember(&image);
}

/* The first and the last place are always among them. */
static void overwrite_runs(size_t length, size_t rounds)
{
    const uint64_t last = excess(image.sound.length, length);
    for (size_t round = 0; round <= rounds; round++) {
        const uint64_t jitter = round == 0 ? 0 : random_below(&image.random, last / rounds);
        const uint64_t offset = minimum(last * round / rounds + jitter, last);
        noise_image_overwrite(&image, offset, length);
        expect_mended(&image, offset);
    }
}

Test(parity, mends_any_sector_of_an_image_that_has_grown)
{
    grow_small_image();
    overwrite_runs(SECTOR, random_rounds(300));
}

Test(parity, mends_any_sector_at_each_size)
{
    for (size_t length = 1; length < 3 << 20; length = length * 5 + 300) {
        noise_image_free(&image);
        noise_image_begin(&image, length, 1);
        noise_image_remember(&image);
        overwrite_runs(SECTOR, random_rounds(15));
        /* Here the run takes the last short block, the checksums and the first parity. */
        struct commit commit;
        cr_assert(commit_decode(image.sound.bytes + FIRST_COMMIT_OFFSET, &commit));
        noise_image_overwrite(&image, excess(commit.checksum_offsets[0], 600), SECTOR);
        expect_mended(&image, length);
    }
}

Test(parity, sees_and_mends_any_bit)
{
    noise_image_begin(&image, 100, 1);
    noise_image_append(&image, 100);
    noise_image_remember(&image);
    const size_t step = divide_up(image.sound.length, random_rounds(image.sound.length / 6)) | 1;
    for (uint64_t offset = 0; offset < image.sound.length; offset += step) {
        noise_image_flip_bit(&image, offset * 8 + offset % 8);
        expect_mended(&image, offset);
    }
}

Test(parity, mends_sectors_that_the_disk_refuses)
{
    grow_small_image();
    for (uint64_t offset = 0; offset < image.sound.length; offset += SECTOR) {
        noise_image_overwrite(&image, offset, SECTOR);
        bad_sectors = (struct bad_sectors){offset, offset + SECTOR};
        expect_mended(&image, offset);
    }
}

Test(parity, mends_more_scattered_bits_than_it_has_blocks)
{
    noise_image_begin(&image, 1 << 20, 1);
    noise_image_remember(&image);
    for (size_t round = 0; round < random_rounds(10); round++) {
        for (size_t flip = 0; flip < 12; flip++)
            noise_image_flip_bit(&image, random_below(&image.random, image.sound.length * 8));
        expect_mended(&image, round);
    }
}

Test(parity, mends_as_much_as_was_asked_for)
{
    static const uint32_t percents[] = {5, 25, 100};
    for (size_t index = 0; index < sizeof percents / sizeof *percents; index++) {
        const size_t length = 600000;
        const size_t asked = length / 100 * percents[index];
        noise_image_free(&image);
        noise_image_begin(&image, length, percents[index]);
        noise_image_remember(&image);
        cr_assert_leq(image.sound.length, length + asked + asked / 8 + 2 * SECTOR);
        overwrite_runs(asked - 2 * SECTOR, random_rounds(5));
    }
}

Test(parity, the_rolling_parity_mends_a_long_run_over_small_commits)
{
    noise_image_begin(&image, 100000, 1);
    give_rolling_parity(image.descriptor);
    for (size_t night = 0; night < 24; night++)
        noise_image_append(&image, night == 12 ? 350000 : 1 + random_below(&image.random, 30000));
    noise_image_remember(&image);
    overwrite_runs(LONG_RUN, random_rounds(25));
    overwrite_runs(1, random_rounds(15));
}

Test(parity, an_append_hides_no_damage_that_it_has_not_met)
{
    noise_image_begin(&image, 300000, 1);
    give_rolling_parity(image.descriptor);
    noise_image_remember(&image);
    struct noise_image twin = {.descriptor = write_whole(&image.sound), .random = {1}};
    noise_image_overwrite(&image, 20000, LONG_RUN);
    image.random = twin.random;
    for (size_t night = 0; night < 3; night++) {
        noise_image_append(&image, 5000);
        noise_image_append(&twin, 5000);
    }
    buffer_free(&image.sound);
    image.sound = read_whole(twin.descriptor);
    expect_mended(&image, 20000);
    noise_image_free(&twin);
}

static void change_all_rolling_parity(void)
{
    noise_image_append(&image, ROLLING_PARITY_BYTES);
}

Test(parity, a_check_sees_no_damage_in_an_append_between_any_two_of_its_reads)
{
    noise_image_begin(&image, 100, 1);
    give_rolling_parity(image.descriptor);
    noise_image_remember(&image);
    for (uint64_t reads = 1; interruption.reads == 0; reads++) {
        replace_content(image.descriptor, &image.sound);
        interruption = (struct interruption){reads, change_all_rolling_parity};
        struct scrub_report report;
        gammafs_error error = {0};
        cr_assert(scrub_check((struct image_file){image.descriptor, "test"},
                              &(struct job){.threads = 1}, &report, &error) &&
                      report.mendable_places + report.lost_places == 0,
                  "an append before read %" PRIu64 ": %s", reads, error.message);
        image.content.length = 100;
    }
}

/* The copy that `rsync --append` keeps has each commit, and the slots and parity of the first. */
Test(parity, stale_slots_cost_no_finished_commit)
{
    noise_image_begin(&image, 9000, 1);
    give_rolling_parity(image.descriptor);
    struct buffer first = read_whole(image.descriptor);
    noise_image_append(&image, 700);
    for (size_t night = 0; night < 3; night++) {
        noise_image_append(&image, 700);
        noise_image_remember(&image);
        cr_assert_eq(pwrite(image.descriptor, first.bytes, first.length, 0), (ssize_t)first.length);
        expect_mended(&image, night);
    }
    buffer_free(&first);
}

Test(parity, beyond_it_reads_are_right_or_fail_and_repair_spoils_nothing)
{
    grow_small_image();
    size_t failures = 0;
    for (size_t round = 0; round < random_rounds(150); round++) {
        for (uint64_t runs = 1 + random_below(&image.random, 3); runs > 0; runs--)
            noise_image_overwrite(&image, random_below(&image.random, image.sound.length),
                                  1 + random_below(&image.random, 20000));
        for (uint64_t flips = random_below(&image.random, 200); flips > 0; flips--)
            noise_image_flip_bit(&image, random_below(&image.random, image.sound.length * 8));
        failures += expect_no_harm(&image, round);
    }
    cr_assert(failures > 0 && failures < random_rounds(150), "%zu failures", failures);
}

/* The check of the column's length in each read would see an earlier state. */
Test(parity, a_file_that_is_cut_short_never_passes_for_an_earlier_image)
{
    grow_small_image();
    struct commit commit;
    size_t commits = 0;
    for (uint64_t start = FIRST_COMMIT_OFFSET; start < image.sound.length; start = commit.end) {
        cr_assert(commit_decode(image.sound.bytes + start, &commit));
        for (uint64_t length = start - 1; length <= start + 1; length++) {
            cr_assert_eq(ftruncate(image.descriptor, (off_t)length), 0);
            cr_assert(expect_no_harm(&image, length));
        }
        commits++;
    }
    cr_assert_gt(commits, 10);
    cr_assert_eq(ftruncate(image.descriptor, (off_t)image.sound.length - SECTOR), 0);
    expect_mended(&image, 0);
}
