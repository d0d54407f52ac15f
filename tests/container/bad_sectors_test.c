/* A read that the disk refuses is a finding of `verify`, which goes on to say what it costs. */
#include "noise_image.h"
#include "trust/sample.h"

#include <criterion/criterion.h>
#include <sys/stat.h>

enum {
    FILE_BYTES = 300000,
    SECTOR_BYTES = 4096
};

TestSuite(bad_sectors, .init = scratch_enter, .fini = scratch_leave);

static void take_notice(void *context, const char *message)
{
    *(bool *)context |= strstr(message, "noise: affected: its content cannot be read") != NULL;
}

/* The sectors go bad after the image is opened. They lie among the bytes of the file `noise`. */
static gammafs_damage verify_over(size_t sectors, uint32_t parity_percent, bool *names_file)
{
    static uint8_t noise[FILE_BYTES];
    fill_with_noise(noise, sizeof noise, &(struct random){1});
    cr_assert_eq(mkdir("source", 0755), 0);
    scratch_write("source/noise", noise, sizeof noise);
    const gammafs_pack_options options = {.level = GAMMAFS_LEVEL_FAST,
                                          .parity_percent = &parity_percent};
    gammafs_image *image = NULL;
    gammafs_error error;
    cr_assert(gammafs_pack(&(gammafs_source){.path = "source"}, "image.gamma", &options, NULL,
                           &error) == GAMMAFS_OK &&
                  gammafs_open("image.gamma", NULL, &image, &error) == GAMMAFS_OK,
              "%s", error.message);
    bad_sectors = (struct bad_sectors){FILE_BYTES / 2, FILE_BYTES / 2 + sectors * SECTOR_BYTES};
    gammafs_damage damage;
    *names_file = false;
    const gammafs_verify_options checks = {
        .damage = &damage, .observer = {.notice = take_notice, .context = names_file}};
    cr_assert_eq(gammafs_verify(image, &checks, &error), GAMMAFS_ERROR_DAMAGED, "%s",
                 error.message);
    gammafs_close(image);
    return damage;
}

Test(bad_sectors, within_the_parity_cost_nothing)
{
    bool names_file = false;
    const gammafs_damage damage = verify_over(1, 5, &names_file);
    cr_assert(damage.is_mendable && damage.places > 0 && !names_file);
}

Test(bad_sectors, beyond_the_parity_cost_their_file)
{
    bool names_file = false;
    const gammafs_damage damage = verify_over(10, 1, &names_file);
    cr_assert(!damage.is_mendable && damage.affected_entries == 1 && names_file);
}

Test(bad_sectors, without_parity_cost_their_file)
{
    bool names_file = false;
    const gammafs_damage damage = verify_over(1, 0, &names_file);
    cr_assert(!damage.is_mendable && damage.affected_entries == 1 && names_file);
}
