/*
 * FASTA layouts. The first byte counts the changes that follow it, and the rest is a file. The file
 * must read back and be found as it is. Then the changes make its layout a hostile one.
 */
#include "fuzz.h"
#include "mutation.h"
#include "trust/exercise.h"
#include "trust/require.h"
#include "trust/sample.h"

#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_ENTRY = 1,
    PROBES = 12
};

static void check_read(const gammafs_image *image, gammafs_bytes file, size_t offset, size_t length)
{
    uint8_t *bytes = malloc(length + 1);
    size_t received = 0;
    gammafs_error error = {0};
    require(bytes != NULL &&
                gammafs_read(image, FILE_ENTRY, offset, bytes, length, &received, &error) == 0,
            "%s", error.message);
    require(received == minimum(length, file.length - offset) &&
                memcmp(bytes, file.bytes + offset, received) == 0,
            "other bytes at %zu", offset);
    free(bytes);
}

static bool is_space(uint8_t byte)
{
    return byte == '\n' || byte == '\r' || byte == ' ' || byte == '\t';
}

struct probe {
    gammafs_bytes file;
    gammafs_pattern pattern;
    uint64_t next_offset;
};

/* Up to `end`, no plain occurrence went unreported. */
static void pass_over(struct probe *probe, uint64_t end)
{
    const size_t length = probe->pattern.length;
    for (uint64_t at = probe->next_offset; at < end && at + length <= probe->file.length; at++)
        require(memcmp(probe->file.bytes + at, probe->pattern.bytes, length) != 0,
                "missed offset %" PRIu64, at);
    probe->next_offset = end + 1;
}

/* Whether the bytes spell the pattern, without white space and any lines between the outer two. */
static bool spells(const struct probe *probe, const uint8_t *bytes, size_t length)
{
    const bool has_line_feed = memchr(probe->file.bytes, '\n', probe->file.length) != NULL;
    /* Sets of the lengths of the pattern that may be matched: by now, and before this line. */
    uint64_t matched = 1;
    uint64_t before_line = 0;
    for (size_t index = 0; index < length; index++) {
        if (bytes[index] == (has_line_feed ? '\n' : '\r'))
            before_line = matched |= before_line;
        if (is_space(bytes[index]))
            continue;
        uint64_t fitting = 0;
        for (size_t offset = 0; offset < probe->pattern.length; offset++)
            fitting |= (uint64_t)(probe->pattern.bytes[offset] == bytes[index]) << offset;
        matched = (matched & fitting) << 1;
    }
    return (matched >> probe->pattern.length & 1) != 0;
}

static bool check_hits(void *context, const gammafs_hit *hits, size_t count)
{
    struct probe *probe = context;
    for (const gammafs_hit *hit = hits; hit < hits + count; hit++) {
        require(hit->offset >= probe->next_offset &&
                    hit->offset + hit->length <= probe->file.length &&
                    spells(probe, probe->file.bytes + hit->offset, hit->length),
                "a false hit at %" PRIu64, hit->offset);
        pass_over(probe, hit->offset);
    }
    return true;
}

static void check_search(const gammafs_image *image, gammafs_bytes file, size_t offset,
                         size_t limit)
{
    size_t length = 0;
    /* A '>' inside a line may start a record, and no fixed pattern matches across that. */
    while (length < minimum(limit, file.length - offset) &&
           !is_space(file.bytes[offset + length]) &&
           (length == 0 || file.bytes[offset + length] != '>'))
        length++;
    if (length == 0)
        return;
    struct probe probe = {file, {file.bytes + offset, length, NULL}, 0};
    const gammafs_query query = {.patterns = &probe.pattern, .pattern_count = 1};
    gammafs_error error;
    require(gammafs_search(image, &query, check_hits, &probe, NULL, &error) == GAMMAFS_OK, "%s",
            error.message);
    pass_over(&probe, file.length);
}

/* Such a file is searched as its text, and not as its bytes. */
static bool may_be_utf16(gammafs_bytes file)
{
    return file.length >= 2 && file.length % 2 == 0 &&
           (memcmp(file.bytes, "\xFF\xFE", 2) == 0 || memcmp(file.bytes, "\xFE\xFF", 2) == 0);
}

static void check_round_trip(int descriptor, gammafs_bytes file)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    require(gammafs_open_descriptor(descriptor, "fasta", &(gammafs_open_options){.threads = 1},
                                    &image, &error) == GAMMAFS_OK &&
                gammafs_verify(image, &(gammafs_verify_options){0}, &error) == GAMMAFS_OK,
            "%s", error.message);
    check_read(image, file, 0, file.length + 1);
    for (size_t offset = 0; offset < file.length; offset++)
        check_read(image, file, offset, 1 + mix(offset) % 9);
    for (size_t probe = 0; probe < PROBES && !may_be_utf16(file); probe++)
        check_search(image, file, mix(probe) % maximum(file.length, 1), 1 + probe * probe / 6);
    gammafs_close(image);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool started = false;
    if (!started) {
        scratch_enter();
        require(mkdir("source", 0755) == 0, "%m");
        started = true;
    }
    gammafs_bytes input = {data, size};
    const size_t script_length = (size_t)(take_byte(&input) % 4) * MUTATION_BYTES;
    if (input.length <= script_length)
        return 0;
    const gammafs_bytes file = {input.bytes + script_length, input.length - script_length};
    scratch_write("source/genome.fa", file.bytes, file.length);
    const int descriptor = pack_folder("source", 0);
    check_round_trip(descriptor, file);
    if (script_length > 0) {
        struct parts parts = parts_read(descriptor);
        const int hostile = mutate(&parts, "fasta.", (gammafs_bytes){input.bytes, script_length});
        exercise(hostile);
        close(hostile);
        parts_free(&parts);
    }
    close(descriptor);
    return 0;
}
