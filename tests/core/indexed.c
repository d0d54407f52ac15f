#include "core/indexed.h"

#include "pack/common/policy.h"
#include "support/file.h"
#include "text_index/locate/locate.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

static uint8_t fresh_byte(enum text_kind kind, struct random *random)
{
    static const char letters[] = "eeettaaoinsh  _\nABCxyz";
    if (kind == TEXT_GENOMES)
        return (uint8_t) "ACGT"[random_below(random, 4)];
    if (kind == TEXT_VERSIONS)
        return (uint8_t)letters[random_below(random, sizeof letters - 1)];
    return (uint8_t)random_next(random);
}

static void fill_with_edits(enum text_kind kind, uint8_t *text, size_t length,
                            struct random *random)
{
    for (size_t used = 0; used < length;) {
        const bool copies = used > length / 16 && random_below(random, 3) != 0;
        const size_t part = minimum(length - used, 1 + random_below(random, copies ? 900 : 40));
        const size_t source = random_below(random, used);
        const bool gap = kind == TEXT_GENOMES && random_below(random, 20) == 0;
        for (size_t index = 0; index < part; index++)
            text[used + index] = copies ? text[source + index]
                                 : gap  ? 'N'
                                        : fresh_byte(kind, random);
        used += part;
    }
}

uint8_t *make_text(enum text_kind kind, size_t length, struct random *random)
{
    uint8_t *text = calloc(length + 2, 1);
    cr_assert_not_null(text);
    if (kind == TEXT_RANDOM || kind == TEXT_PERIODIC) {
        const size_t period = kind == TEXT_RANDOM ? length : 1 + random_below(random, 70);
        for (size_t index = 0; index < length; index++)
            text[index] = index < period ? fresh_byte(kind, random) : text[index - period];
    } else if (kind == TEXT_FIBONACCI) {
        text[0] = 'a';
        text[1] = 'b';
        for (size_t done = 2, previous = 1; done < length; previous = done - previous) {
            memcpy(text + done, text, minimum(previous, length - done));
            done += previous;
        }
    } else if (kind != TEXT_ONE_RUN) {
        fill_with_edits(kind, text, length, random);
    }
    return text;
}

struct indexed *indexed_build(struct index_request request, uint32_t threads,
                              gammafs_kernels kernels)
{
    gammafs_error error;
    error_clear(&error);
    const struct job job = {.threads = threads, .memory = UINT64_C(256) << 20};
    struct indexed *indexed = calloc(1, sizeof *indexed);
    cr_assert_not_null(indexed);
    indexed->threads = threads;
    request.kernels = kernels_select(kernels, &error);
    if (request.job == NULL)
        request.job = &job;
    const struct pack_policy usual =
        pack_policy_choose(GAMMAFS_LEVEL_NORMAL, request.text.length, 0);
    if (request.policy == NULL)
        request.policy = &usual.index;
    const int descriptor = file_open_scratch(P_tmpdir, &error);
    struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
    uint64_t bytes = 0;
    cr_assert(!failed(&error) && text_index_write(&request, writer, &error) &&
                  writer_finish(writer, descriptor, &bytes, &error),
              "%s", error.message);
    writer_free(writer);
    indexed->container = container_open(descriptor, "test", &error);
    close(descriptor);
    cr_assert_not_null(indexed->container, "%s", error.message);
    /* Half the texts get a cache of a few frames, so that they are evicted. */
    const uint64_t cache_bytes = request.text.length % 2 == 0 ? job.memory : 4096;
    indexed->index =
        text_index_open(indexed->container, request.kernels, cache_bytes, NULL, &error);
    cr_assert_not_null(indexed->index, "%s", error.message);
    cr_assert(text_index_verify(indexed->index, &job, &error), "%s", error.message);
    return indexed;
}

struct indexed *indexed_grow(struct indexed *indexed, struct index_request request,
                             struct random *random)
{
    enum {
        ROOM = 1 << SEGMENT_TOP_SHIFT
    };
    const struct text whole = request.text;
    request.base = indexed->index;
    request.kept_segments = indexed->index->segment_count;
    request.kept_segments -= request.kept_segments > 1 && random_below(random, 4) == 0;
    const uint64_t kept = gamma_tree_end(indexed->index->trees[request.kept_segments - 1]);
    uint8_t *bytes = calloc(ROOM + whole.length - kept + 1, 1);
    cr_assert_not_null(bytes);
    struct reference references[3];
    for (size_t index = 0; index < 3; index++) {
        const uint64_t origin = index == 0 ? 0 : random_below(random, kept);
        const uint64_t length = 1 + random_below(random, minimum(kept - origin, ROOM / 3 - 2));
        references[index] = (struct reference){index * (ROOM / 3), length, origin};
        memcpy(bytes + references[index].start, whole.bytes + origin, length);
    }
    memcpy(bytes + ROOM, whole.bytes + kept, whole.length - kept);
    request.references = (struct references){references, 3, 3};
    request.start = ROOM;
    request.text = (struct text){.bytes = bytes, .length = ROOM + whole.length - kept};
    struct indexed *grown = indexed_build(request, 2, GAMMAFS_KERNELS_AUTO);
    indexed_close(indexed);
    free(bytes);
    return grown;
}

void indexed_close(struct indexed *indexed)
{
    text_index_close(indexed->index);
    container_close(indexed->container);
    free(indexed);
}

uint64_t indexed_digest(const struct indexed *indexed)
{
    gammafs_error error;
    error_clear(&error);
    struct buffer chunk = {0};
    uint64_t digest = 0;
    for (uint32_t index = 0; index < container_section_count(indexed->container); index++) {
        const struct section *section = container_section_at(indexed->container, index);
        for (uint64_t number = 0; number < section->chunk_count; number++) {
            cr_assert(container_read_chunk(indexed->container, section, number, &chunk, &error));
            digest = XXH3_64bits_withSeed(chunk.bytes, chunk.length, digest);
        }
    }
    buffer_free(&chunk);
    return digest;
}

void expect_extractions(const struct indexed *indexed, struct text text, struct random *random)
{
    gammafs_error error;
    error_clear(&error);
    uint8_t *bytes = malloc(text.length + 1);
    cr_assert_not_null(bytes);
    for (size_t round = 0; round < random_rounds(50); round++) {
        const uint64_t start = round == 0 ? 0 : random_below(random, text.length);
        const size_t length =
            round == 0 ? text.length : random_below(random, minimum(3000, text.length - start + 1));
        cr_assert(text_index_extract(indexed->index, start, length, bytes, &error), "%s",
                  error.message);
        cr_assert_eq(memcmp(bytes, text.bytes + start, length), 0);
    }
    cr_assert_not(gamma_tree_check_range(indexed->index->tree, text.length, 1, &error));
    cr_assert_eq(error.status, GAMMAFS_ERROR_ARGUMENT);
    free(bytes);
}

static bool stands_at(const uint8_t *text, const uint8_t *pattern, size_t length, bool fold)
{
    if (!fold)
        return text[0] == pattern[0] && memcmp(text, pattern, length) == 0;
    for (size_t index = 0; index < length; index++)
        if (text[index] != pattern[index] && tolower(text[index]) != tolower(pattern[index]))
            return false;
    return true;
}

gammafs_search_stats expect_occurrences(const struct indexed *indexed, struct text text,
                                        const uint8_t *pattern, size_t length, bool fold)
{
    gammafs_error error;
    error_clear(&error);
    const struct job job = {.threads = indexed->threads};
    struct numbers found = {0};
    gammafs_search_stats stats = {0};
    const struct locate_request request = {.pattern = pattern,
                                           .length = length,
                                           .fold = fold,
                                           .job = &job,
                                           .sink = collect_positions,
                                           .context = &found,
                                           .stats = &stats};
    cr_assert(locate(indexed->index, &request, &error) == FLOW_CONTINUE &&
                  numbers_sort(found.values, found.count, &error),
              "%s", error.message);
    size_t matched = 0;
    for (uint64_t position = 0; position + length <= text.length; position++)
        if (stands_at(text.bytes + position, pattern, length, fold) &&
            (matched == found.count || found.values[matched++] != position))
            cr_assert_fail("%zu bytes at %" PRIu64 ": not found exactly once", length, position);
    cr_assert_eq(matched, found.count, "a pattern of %zu bytes has false hits", length);
    cr_assert_eq(stats.primary + stats.secondary, found.count);
    numbers_free(&found);
    return stats;
}

void expect_searches(const struct indexed *indexed, struct text text, size_t rounds,
                     struct random *random)
{
    static const size_t longest[] = {1, 4, 15, 20, 70, 300, 1200};
    gammafs_error error;
    error_clear(&error);
    uint8_t pattern[1200];
    for (size_t round = 0; round < random_rounds(rounds) && text.length > 0; round++) {
        const size_t length = 1 + random_below(random, minimum(text.length, longest[round % 7]));
        uint64_t start = random_below(random, text.length - length + 1);
        if (random_below(random, 2) == 0) {
            const struct gamma_tree *tree =
                indexed->index->trees[random_below(random, indexed->index->segment_count)];
            const uint64_t boundary =
                tree->start +
                gamma_tree_span_start(tree, random_below(random, tree->span_count + 1), &error);
            start =
                minimum(excess(boundary, random_below(random, length + 1)), text.length - length);
        }
        memcpy(pattern, text.bytes + start, length);
        if (random_below(random, 4) == 0)
            pattern[random_below(random, length)] ^= random_below(random, 2) == 0 ? 0x20 : 0x01;
        expect_occurrences(indexed, text, pattern, length, random_below(random, 4) == 0);
    }
}
