/* Neighbouring chunks come in one read, and damage to one of them costs no other. */
#include "container/container.h"
#include "container/writer.h"
#include "support/file.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum {
    SHIFT = 7,
    CHUNK_BYTES = 1 << SHIFT,
    CHUNKS = 3000,
    LENGTH = CHUNKS * CHUNK_BYTES,
    /* Random bytes are stored as they are, after the byte that names the codec. */
    STORED_BYTES = CHUNK_BYTES + 1
};

static size_t reads;
static off_t bad_byte = -1; /* a read that covers it fails, as over a bad sector */

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
ssize_t __real_pread64(int descriptor, void *bytes, size_t length, off_t offset);
ssize_t __wrap_pread64(int descriptor, void *bytes, size_t length, off_t offset);

ssize_t __wrap_pread64(int descriptor, void *bytes, size_t length, off_t offset)
{
    reads++;
    if (bad_byte < offset || bad_byte >= offset + (off_t)length)
        return __real_pread64(descriptor, bytes, length, offset);
    errno = EIO;
    return -1;
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

struct sample {
    uint8_t bytes[LENGTH];
    int descriptor;
    uint64_t image_bytes;
    struct container *container;
    struct column column;
};

static struct sample sample;

static void open_sample(struct random *random)
{
    gammafs_error error;
    error_clear(&error);
    for (size_t index = 0; index < LENGTH; index++)
        sample.bytes[index] = (uint8_t)random_next(random);
    const struct job job = {.threads = 1};
    sample.descriptor = file_open_scratch(P_tmpdir, &error);
    struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
    cr_assert(writer_begin_bytes(writer, "bytes", SHIFT, &error) &&
              writer_more_bytes(writer, sample.bytes, LENGTH, &error) &&
              writer_end_bytes(writer, &error) &&
              writer_finish(writer, sample.descriptor, &sample.image_bytes, &error));
    writer_free(writer);
    sample.container = container_open(sample.descriptor, "test", &error);
    cr_assert_not_null(sample.container);
    cr_assert(
        group_bytes((struct section_group){sample.container, ""}, "bytes", &sample.column, &error));
    reads = 0;
}

static void close_sample(void)
{
    container_close(sample.container);
    close(sample.descriptor);
    bad_byte = -1;
}

static off_t inside_chunk(uint64_t chunk, struct random *random)
{
    gammafs_error error = {0};
    uint64_t offset = 0;
    uint64_t length = 0;
    cr_assert(container_locate_chunk(sample.container, container_section_at(sample.container, 0), 0,
                                     &offset, &length, &error));
    return (off_t)(offset + chunk * STORED_BYTES + random_below(random, STORED_BYTES));
}

static void flip_byte(off_t offset)
{
    uint8_t byte = 0;
    cr_assert_eq(pread(sample.descriptor, &byte, 1, offset), 1);
    byte ^= 1;
    cr_assert_eq(pwrite(sample.descriptor, &byte, 1, offset), 1);
}

/* Reads all chunks in a scattered order. Just those from `first` up to `end` must fail. */
static void expect_lost(uint64_t first, uint64_t end, struct random *random)
{
    const uint64_t start = random_below(random, CHUNKS);
    for (uint64_t step = 0; step < CHUNKS; step++) {
        const uint64_t chunk = (start + step * 1237) % CHUNKS;
        gammafs_error error;
        error_clear(&error);
        const uint8_t *bytes =
            column_bytes(&sample.column, chunk * CHUNK_BYTES, CHUNK_BYTES, &error);
        if (first <= chunk && chunk < end
                ? bytes != NULL || !error_is_damage(&error)
                : bytes == NULL ||
                      memcmp(bytes, sample.bytes + chunk * CHUNK_BYTES, CHUNK_BYTES) != 0)
            cr_assert_fail("chunk %" PRIu64 ": %s", chunk, error.message);
    }
}

Test(read_ahead, neighbours_come_in_one_read)
{
    struct random random = {1};
    open_sample(&random);
    expect_lost(0, 0, &random);
    cr_assert(reads > 0 && reads < CHUNKS / 50, "%zu reads", reads);
    close_sample();
}

Test(read_ahead, a_bad_sector_costs_only_its_chunk)
{
    struct random random = {2};
    for (size_t round = 0; round < 4; round++) {
        open_sample(&random);
        const uint64_t chunk = random_below(&random, CHUNKS);
        bad_byte = inside_chunk(chunk, &random);
        expect_lost(chunk, chunk + 1, &random);
        close_sample();
    }
}

Test(read_ahead, a_wrong_byte_costs_only_its_chunk_until_the_file_is_mended)
{
    struct random random = {3};
    for (size_t round = 0; round < 4; round++) {
        open_sample(&random);
        const uint64_t chunk = random_below(&random, CHUNKS);
        const off_t offset = inside_chunk(chunk, &random);
        flip_byte(offset);
        expect_lost(chunk, chunk + 1, &random);
        flip_byte(offset);
        expect_lost(0, 0, &random);
        close_sample();
    }
}

Test(read_ahead, a_file_that_shrinks_loses_only_its_end)
{
    struct random random = {4};
    for (size_t round = 0; round < 4; round++) {
        open_sample(&random);
        const uint64_t chunk = random_below(&random, CHUNKS);
        cr_assert_eq(ftruncate(sample.descriptor, inside_chunk(chunk, &random)), 0);
        expect_lost(chunk, CHUNKS, &random);
        close_sample();
    }
}
