/*
 * Any bytes as the output of `git pack-objects`. A delta's base is an earlier entry, and a delta
 * that a strict model accepts gives the model's blob. The linker's --wrap puts the input in git's
 * place.
 */
#include "source/git/pack_stream.h"

#include "container/codec.h"
#include "fuzz.h"
#include "trust/require.h"

enum {
    MOST_ENTRIES = 16,
    MOST_BLOB_BYTES = 1 << 17
};

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
static gammafs_bytes output_of_git;

bool __wrap_git_process_start(struct git_process *process, const struct git_invocation *invocation,
                              const char *const *arguments, const char *label, gammafs_error *error)
{
    (void)invocation;
    (void)arguments;
    (void)label;
    (void)error;
    const size_t length = output_of_git.length;
    process->output = (struct buffer){exact_copy(output_of_git), length, length};
    return true;
}

bool __wrap_git_process_send_line(struct git_process *process, const char *line,
                                  gammafs_error *error)
{
    return append_text(&process->input, line, error);
}

bool __wrap_git_process_peek(struct git_process *process, size_t wanted, gammafs_bytes *output,
                             gammafs_error *error)
{
    (void)wanted;
    (void)error;
    require(process->output_offset <= process->output.length, "more was taken than was shown");
    *output = buffer_bytes(&process->output);
    take_bytes(output, process->output_offset);
    return true;
}

void __wrap_git_process_close(struct git_process *process)
{
    buffer_free(&process->input);
    buffer_free(&process->output);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

/* Follows gitformat-pack(5). False if the delta is malformed, or its blob too long. */
static bool model_delta(gammafs_bytes base, gammafs_bytes delta, struct buffer *blob)
{
    const uint8_t *next = delta.bytes;
    const uint8_t *end = delta.bytes + delta.length;
    uint64_t base_size = 0;
    uint64_t size = 0;
    if (!varint_read(&next, end, &base_size) || !varint_read(&next, end, &size) ||
        base_size != base.length || size > MOST_BLOB_BYTES)
        return false;
    while (next < end && blob->length <= size) {
        const uint8_t code = *next++;
        const size_t operand_bytes = code < 0x80 ? code : (size_t)__builtin_popcount(code) - 1;
        if (code == 0 || operand_bytes > (size_t)(end - next))
            return false;
        uint64_t fields = 0;
        for (uint32_t place = 0; code >= 0x80 && place < 7; place++)
            fields |= (code >> place & 1) != 0 ? (uint64_t)*next++ << 8 * place : 0;
        const uint64_t offset = (uint32_t)fields;
        const uint64_t length = fields >> 32 != 0 ? fields >> 32 : 0x10000;
        if (code < 0x80) {
            append(blob, next, code);
            next += code;
        } else if (offset + length <= base.length) {
            append(blob, base.bytes + offset, length);
        } else {
            return false;
        }
    }
    return blob->length == size;
}

static void apply_delta(const struct buffer *base, gammafs_bytes delta, struct buffer *blob)
{
    gammafs_error error = {0};
    struct buffer expected = {0};
    const bool is_applied =
        git_delta_apply(buffer_bytes(base), delta, MOST_BLOB_BYTES, blob, &error);
    require(!failed(&error), "%s", error.message);
    require(!model_delta(buffer_bytes(base), delta, &expected) ||
                (is_applied && buffers_equal(blob, &expected)),
            "another blob than the model's");
    buffer_free(&expected);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct git_repository repository = {.invocation.path = "repository"};
    output_of_git = (gammafs_bytes){data, size};
    gammafs_error error = {0};
    struct git_pack_stream *stream = git_pack_stream_open(&repository, &error);
    for (size_t index = 0; stream != NULL && index < MOST_ENTRIES; index++)
        git_pack_stream_request(stream, &(struct git_id){0}, &error);
    require(!failed(&error), "%s", error.message);
    struct buffer blobs[MOST_ENTRIES] = {0};
    struct git_pack_entry entry;
    size_t count = 0;
    for (; git_pack_stream_next(stream, &entry, &error); count++) {
        require(count < MOST_ENTRIES && (!entry.is_delta || entry.base < count) &&
                    entry.data.bytes[entry.data.length] == '\0',
                "a malformed entry %zu", count);
        if (entry.is_delta)
            apply_delta(&blobs[entry.base], entry.data, &blobs[count]);
        else
            append(&blobs[count], entry.data.bytes, entry.data.length);
    }
    require(!failed(&error), "%s", error.message);
    while (count > 0)
        buffer_free(&blobs[--count]);
    git_pack_stream_close(stream);
    return 0;
}
