/* Columns come back as they were written, in every codec and width. */
#include "container/container.h"
#include "container/writer.h"
#include "support/file.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <unistd.h>

enum {
    COUNT = 1000
};

static void fill(uint64_t *values, uint32_t width, uint32_t shape, struct random *random)
{
    for (size_t index = 0; index < COUNT; index++) {
        const uint64_t value = width == 0 ? 0 : random_next(random) >> (64 - width);
        if (shape == 0 || index < 4)
            values[index] = value;
        else
            values[index] = shape == 1 ? values[index - 1] + 3 : values[random_below(random, 4)];
    }
}

static struct container *round_trip(const uint64_t *values, gammafs_error *error)
{
    const struct job job = {.threads = 2};
    const int descriptor = file_open_scratch(P_tmpdir, error);
    struct writer *writer = writer_new(P_tmpdir, "test", &job, error);
    uint64_t bytes = 0;
    const uint8_t *raw = (const uint8_t *)values;
    cr_assert(writer_numbers(writer, "numbers", values, COUNT, 8, error) &&
              writer_begin_bytes(writer, "bytes", 7, error) &&
              writer_more_bytes(writer, raw, 100, error) &&
              writer_more_bytes(writer, raw + 100, COUNT - 100, error) &&
              writer_end_bytes(writer, error) && writer_finish(writer, descriptor, &bytes, error));
    writer_free(writer);
    struct container *container = container_open(descriptor, "test", error);
    cr_assert_not_null(container);
    close(descriptor);
    return container;
}

Test(columns, every_width_and_shape)
{
    struct random random = {1};
    for (uint32_t round = 0; round < 3 * 65; round++) {
        uint64_t values[COUNT];
        fill(values, round / 3, round % 3, &random);
        gammafs_error error;
        error_clear(&error);
        struct container *container = round_trip(values, &error);
        struct column column;
        cr_assert(group_numbers((struct section_group){container, ""}, "numbers", &column, &error));
        size_t equal = 0;
        for (size_t index = 0; index < COUNT; index++)
            equal += column_get(&column, index, &error) == values[index];
        cr_assert_eq(equal, COUNT, "round %u", round);
        cr_assert(group_bytes((struct section_group){container, ""}, "bytes", &column, &error));
        cr_assert_eq(memcmp(column_bytes(&column, 0, COUNT, &error), values, COUNT), 0);
        cr_assert_null(column_bytes(&column, 1, COUNT, &error));
        cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED);
        container_close(container);
    }
}

Test(columns, a_long_path_leaves_room_for_the_cause)
{
    char path[3000];
    memset(path, 'p', sizeof path - 1);
    path[sizeof path - 1] = '\0';
    gammafs_image *image = NULL;
    gammafs_error error;
    cr_assert_eq(gammafs_open(path, NULL, &image, &error), GAMMAFS_ERROR_SYSTEM);
    cr_assert_not_null(strstr(error.message, "ppp...ppp"));
    cr_assert_not_null(strstr(error.message, "ppp: cannot open: File name too long"));
}
