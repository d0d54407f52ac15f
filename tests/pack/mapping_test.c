/* Jumps in a mapped scratch file give its bytes, whether they are read or mapped. */
#include "pack/text/mapping.h"
#include "support/file.h"
#include "support/fixture.h"
#include "support/job.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FILE_BYTES = 8 << 20,
    HOLE_START = 2 << 20,
    HOLE_END = 3 << 20,
    /* The text starts within a page, and past the first. */
    TEXT_START = 5000,
    TEXT_BYTES = FILE_BYTES - TEXT_START,
    JUMPS = 2000
};

struct scene {
    struct fixture fixture;
    uint8_t *bytes;
    int descriptor;
    struct mapping mapping;
    struct job job;
};

/* No process fits in the budget, so the pages are dropped at every look. */
static void begin(struct scene *scene)
{
    gammafs_error error = {0};
    struct random random = {1};
    fixture_begin(&scene->fixture);
    scene->bytes = calloc(FILE_BYTES, 1);
    cr_assert_not_null(scene->bytes);
    for (size_t index = 0; index < FILE_BYTES; index++)
        if (index < HOLE_START || index >= HOLE_END)
            scene->bytes[index] = (uint8_t)random_next(&random);
    scene->descriptor = file_open_scratch(scene->fixture.directory, &error);
    cr_assert(
        scene->descriptor >= 0 &&
            file_write_at(scene->descriptor, "text", scene->bytes, HOLE_START, 0, &error) &&
            file_write_at(scene->descriptor, "text", scene->bytes + HOLE_END, FILE_BYTES - HOLE_END,
                          HOLE_END, &error) &&
            mapping_open(&scene->mapping, scene->descriptor, TEXT_START, TEXT_BYTES, 1, &error),
        "%s", error.message);
    scene->job = (struct job){.threads = 1};
    mapping_lend(&scene->mapping, &scene->job);
    scene->job.relieve(scene->job.mapping);
}

static void end(struct scene *scene)
{
    mapping_close(&scene->mapping);
    close(scene->descriptor);
    free(scene->bytes);
    fixture_end(&scene->fixture);
}

Test(mapping, jumps_give_the_bytes_of_the_file)
{
    struct scene scene;
    begin(&scene);
    struct random random = {2};
    uint32_t copied = 0;
    for (uint32_t jump = 0; jump < JUMPS; jump++) {
        uint8_t room[JOB_FETCH_BYTES];
        const size_t length = random_below(&random, 2 * JOB_FETCH_BYTES);
        const size_t start =
            jump % 100 == 0 ? TEXT_BYTES - length : random_below(&random, TEXT_BYTES - length);
        const uint8_t *bytes = job_fetch(&scene.job, scene.mapping.bytes + start, length, room);
        cr_assert_eq(memcmp(bytes, scene.bytes + TEXT_START + start, length), 0, "at %zu", start);
        copied += bytes == room;
    }
    cr_assert(copied > 0 && copied < JUMPS, "%u were copied", copied);
    end(&scene);
}

Test(mapping, a_place_that_is_visited_often_is_mapped)
{
    struct scene scene;
    begin(&scene);
    uint8_t room[8];
    const uint8_t *bytes = NULL;
    for (uint32_t jump = 0; jump < JUMPS; jump++)
        bytes = job_fetch(&scene.job, scene.mapping.bytes, sizeof room, room);
    cr_assert_eq(bytes, scene.mapping.bytes);
    end(&scene);
}

Test(mapping, bytes_from_elsewhere_stay_where_they_are)
{
    struct scene scene;
    begin(&scene);
    uint8_t room[8];
    cr_assert_eq(job_fetch(&scene.job, scene.bytes, sizeof room, room), scene.bytes);
    end(&scene);
}
