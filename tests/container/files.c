#include "files.h"

#include "container/commit/stream.h"
#include "trust/require.h"

#include <unistd.h>

void fill_with_noise(uint8_t *bytes, size_t length, struct random *random)
{
    for (size_t index = 0; index < length; index += sizeof(uint64_t))
        memcpy(bytes + index, &(uint64_t){random_next(random)},
               minimum(length - index, sizeof(uint64_t)));
}

void replace_content(int descriptor, const struct buffer *bytes)
{
    require(pwrite(descriptor, bytes->bytes, bytes->length, 0) == (ssize_t)bytes->length &&
                ftruncate(descriptor, (off_t)bytes->length) == 0,
            "%m");
}

static bool give_bytes(void *context, byte_sink sink, void *stream, gammafs_error *error)
{
    const gammafs_bytes *data = context;
    return sink(stream, data->bytes, data->length, error);
}

void give_rolling_parity(int descriptor)
{
    static const struct job job = {.threads = 1};
    struct buffer image = read_whole(descriptor);
    struct commit commit;
    require(commit_decode(image.bytes + sizeof(struct disk_header), &commit) &&
                commit.start == FIRST_COMMIT_OFFSET && commit.rolling_offset == 0,
            "not a small image of one commit");
    commit.rolling_offset = commit.end - COMMIT_RECORD_BYTES;
    commit_seal(&commit);
    gammafs_bytes data = {image.bytes + commit.data_offset, commit.data_bytes};
    gammafs_error error = {0};
    require(commit_write_first(&commit,
                               (struct commit_target){{descriptor, "test"}, P_tmpdir, &job},
                               (struct commit_data){give_bytes, &data}, &error),
            "%s", error.message);
    buffer_free(&image);
}
