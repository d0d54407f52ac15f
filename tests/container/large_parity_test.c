/* What parity promises of an image above 100 MB, however it came to that size. */
#include "noise_image.h"

#include <criterion/criterion.h>

enum {
    LONG_RUN = 256 << 10,
    SCATTERED_BITS = 100,
    ROUNDS = 8
};

/* Half of the damage goes to the last `recent_bytes`, where the small commits are. */
static void expect_promises(struct noise_image *image, uint64_t recent_bytes)
{
    noise_image_remember(image);
    const uint64_t length = image->sound.length;
    cr_assert_gt(length, 100000000);
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint64_t span = round % 2 == 0 ? length : recent_bytes;
        const uint64_t last = length - LONG_RUN;
        const uint64_t offset =
            round < 2 ? round * last : last - random_below(&image->random, span - LONG_RUN);
        noise_image_overwrite(image, offset, LONG_RUN);
        expect_mended(image, offset);
        for (size_t flip = 0; flip < SCATTERED_BITS; flip++)
            noise_image_flip_bit(image, length * 8 - 1 - random_below(&image->random, span * 8));
        expect_mended(image, round);
    }
    noise_image_free(image);
}

Test(large_parity, one_pack)
{
    struct noise_image image;
    noise_image_begin(&image, 100000000, 1);
    expect_promises(&image, 20000000);
}

Test(large_parity, one_pack_and_a_year_of_nights)
{
    struct noise_image image;
    noise_image_begin(&image, 100000000, 1);
    for (size_t night = 0; night < 365; night++)
        noise_image_append(&image, 1 + random_below(&image.random, 40000));
    expect_promises(&image, 15000000);
}

Test(large_parity, nothing_but_nights)
{
    struct noise_image image;
    noise_image_begin(&image, 1000, 1);
    for (size_t night = 0; night < 500; night++)
        noise_image_append(&image, 1 + random_below(&image.random, 140000));
    expect_promises(&image, 15000000);
}

/* With this much parity, a commit of 30 MB has four groups, as one of 3 GB has by default. */
Test(large_parity, several_groups)
{
    struct noise_image image;
    noise_image_begin(&image, 30000000, 100);
    noise_image_remember(&image);
    for (uint64_t offset = 0; offset < image.sound.length; offset += 7000000) {
        noise_image_overwrite(&image, offset, 4000000);
        expect_mended(&image, offset);
    }
    noise_image_free(&image);
}
