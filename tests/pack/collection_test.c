/* The collection: equal files are stored once, and names are replaced as `tar -x` does. */
#include "catalog/rules.h"
#include "collection/collection.h"
#include "collection/sparse.h"
#include "collection/spool.h"
#include "source_tree.h"
#include "support/memory.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

static struct fixture fixture;
static const struct job job = {.threads = 1};
static struct collection *collection;
static gammafs_error error;

static void begin(void)
{
    fixture_begin(&fixture);
    collection = collection_new(fixture.directory, &job, &error);
    cr_assert_not_null(collection);
}

static void end(void)
{
    collection_free(collection);
    fixture_end(&fixture);
}

TestSuite(collection, .init = begin, .fini = end);

static uint64_t store(const uint8_t *bytes, size_t length)
{
    uint64_t content = 0;
    cr_assert(spool_store_bytes(collection->spool, bytes, length, NULL, &content, &error));
    return content;
}

static bool read_odd_pieces(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                            gammafs_error *unused)
{
    (void)unused;
    gammafs_bytes *rest = context;
    *received = minimum(minimum(capacity, rest->length), 70001);
    memcpy(bytes, rest->bytes, *received);
    *rest = (gammafs_bytes){rest->bytes + *received, rest->length - *received};
    return true;
}

static uint64_t stream(const uint8_t *bytes, size_t length)
{
    uint64_t content = 0;
    cr_assert(spool_store_stream(collection->spool, read_odd_pieces, NULL,
                                 &(gammafs_bytes){bytes, length}, NULL, &content, &error));
    return content;
}

static void expect_content(uint64_t content, const uint8_t *expected, size_t length)
{
    static uint8_t bytes[3 * SPOOL_PIECE_BYTES];
    cr_assert_eq(collection_content_size(collection, content), length);
    cr_assert(collection_read_content(collection, content, 0, length, bytes, &error));
    cr_assert_eq(memcmp(bytes, expected, length), 0);
}

Test(collection, a_stream_and_its_bytes_are_one_content)
{
    static const size_t lengths[] = {1, SPOOL_PIECE_BYTES - 1, SPOOL_PIECE_BYTES,
                                     SPOOL_PIECE_BYTES + 1, 3 * SPOOL_PIECE_BYTES};
    static uint8_t bytes[3 * SPOOL_PIECE_BYTES];
    source_tree_fill_with_words(bytes, sizeof bytes, 1);
    cr_assert(store(bytes, 0) == CONTENT_NONE && stream(bytes, 0) == CONTENT_NONE);
    for (size_t index = 0; index < sizeof lengths / sizeof *lengths; index++) {
        cr_assert_eq(stream(bytes, lengths[index]), index);
        cr_assert_eq(store(bytes, lengths[index]), index);
        cr_assert_eq(stream(bytes, lengths[index]), index);
        expect_content(index, bytes, lengths[index]);
    }
}

Test(collection, a_dropped_duplicate_does_not_show_through_holes)
{
    static uint8_t bytes[2 * SPOOL_PIECE_BYTES];
    memset(bytes, 'x', sizeof bytes);
    cr_assert(stream(bytes, sizeof bytes) == 0 && stream(bytes, sizeof bytes) == 0);
    memset(bytes, 0, sizeof bytes);
    expect_content(stream(bytes, sizeof bytes), bytes, sizeof bytes);
    bytes[SPOOL_PIECE_BYTES + 5] = 1;
    expect_content(store(bytes, sizeof bytes), bytes, sizeof bytes);
}

enum {
    VERSIONS = 60,
    MOST_VERSION_BYTES = 3 * SPARSE_BLOCK_BYTES
};

/* Replaces a few ranges, the two ends among them, by noise or by another part of the file. */
static size_t edit_version(uint8_t *bytes, size_t length, struct random *random)
{
    for (uint64_t edits = 1 + random_below(random, 4); edits > 0; edits--) {
        uint8_t inserted[300];
        const size_t added = random_below(random, sizeof inserted);
        const size_t removed = random_below(random, sizeof inserted);
        const size_t places[] = {0, length - removed, random_below(random, length - removed)};
        const size_t place = places[random_below(random, 3)];
        memcpy(inserted, bytes + random_below(random, length - added), added);
        for (size_t index = random_below(random, 2) * added; index < added; index++)
            inserted[index] = (uint8_t)random_next(random);
        memmove(bytes + place + added, bytes + place + removed, length - place - removed);
        memcpy(bytes + place, inserted, added);
        length = length + added - removed;
    }
    return length;
}

Test(collection, versions_become_deltas_and_outlast_the_release_of_their_bases)
{
    static uint8_t versions[VERSIONS][MOST_VERSION_BYTES];
    static uint8_t part[MOST_VERSION_BYTES];
    size_t lengths[VERSIONS];
    struct random random = {7};
    struct spool *spool = collection->spool;
    struct spool_series series = {0};
    size_t deltas = 0;
    for (uint64_t number = 0; number < VERSIONS; number++) {
        lengths[number] = (size_t)2 * SPARSE_BLOCK_BYTES;
        if (number % 20 == 0) {
            for (size_t index = 0; index < lengths[number]; index++)
                versions[number][index] = (uint8_t)random_below(&random, 11 + 4 * number);
        } else {
            memcpy(versions[number], versions[number - 1], lengths[number - 1]);
            lengths[number] = edit_version(versions[number], lengths[number - 1], &random);
        }
        uint64_t content = 0;
        cr_assert(spool_store_version(spool, &series,
                                      (gammafs_bytes){versions[number], lengths[number]}, NULL,
                                      &content, &error));
        cr_assert_eq(content, number);
        deltas += spool_describe(spool, content).delta_bytes > 0;
    }
    delta_encoder_free(&series.encoder);
    cr_assert(deltas >= VERSIONS * 3 / 4 && deltas <= VERSIONS - 3);
    spool_set_limits(spool, 0, 0);
    for (uint64_t number = 0; number < VERSIONS; number++) {
        const size_t offset = random_below(&random, lengths[number]);
        const size_t length = random_below(&random, lengths[number] - offset);
        cr_assert(spool_read_content(spool, number, offset, length, part, &error));
        cr_assert_eq(memcmp(part, versions[number] + offset, length), 0);
        expect_content(number, versions[number], lengths[number]);
        cr_assert_eq(store(versions[number], lengths[number]), number);
        spool_release(spool, number, 0, lengths[number]);
    }
}

Test(collection, files_with_one_hash_stay_apart)
{
    /* XXH3 multiplies the second word by the first xor this one, so here the second has no effect.
     */
    uint8_t bytes[32] = {0};
    store_64(bytes, UINT64_C(0xBE4BA423396CFEB8));
    const uint64_t hash = XXH3_64bits(bytes, sizeof bytes);
    for (uint8_t variant = 0; variant < 40; variant++) {
        bytes[8] = variant;
        cr_assert_eq(XXH3_64bits(bytes, sizeof bytes), hash);
        cr_assert_eq(store(bytes, sizeof bytes), variant);
        expect_content(variant, bytes, sizeof bytes);
    }
    bytes[8] = 5;
    cr_assert_eq(store(bytes, sizeof bytes), 5);
}

static collection_node put(collection_node parent, const char *name, uint32_t mode)
{
    const struct attributes attributes = {.mode = mode, .content = CONTENT_NONE};
    collection_node node = 0;
    error_clear(&error);
    return collection_put(collection, parent, bytes_of(name), &attributes, &node, &error)
               ? node
               : COLLECTION_NO_NODE;
}

static uint32_t mode_of(collection_node parent, const char *name)
{
    const collection_node node = collection_find(collection, parent, bytes_of(name));
    struct attributes attributes = {0};
    if (node != COLLECTION_NO_NODE)
        attributes = *collection_attributes(collection, node);
    return attributes.mode;
}

Test(collection, replacing_follows_tar)
{
    collection_node folder = put(COLLECTION_ROOT, "folder", S_IFDIR | 0700);
    const collection_node file = put(folder, "file", S_IFREG | 0600);
    cr_assert(collection_link(collection, folder, bytes_of("link"), file, &error));
    folder = put(COLLECTION_ROOT, "folder", S_IFDIR | 0755);
    put(folder, "file", S_IFREG | 0644);
    cr_assert_eq(mode_of(COLLECTION_ROOT, "folder"), S_IFDIR | 0755);
    cr_assert_eq(mode_of(folder, "file"), S_IFREG | 0644);
    cr_assert_eq(mode_of(folder, "link"), S_IFREG | 0600);
    put(COLLECTION_ROOT, "folder", S_IFIFO);
    cr_assert_eq(mode_of(put(COLLECTION_ROOT, "folder", S_IFDIR), "file"), 0);
}

Test(collection, the_last_value_of_an_xattr_counts)
{
    const struct xattr xattrs[] = {{bytes_of("user.b"), bytes_of("old")},
                                   {bytes_of("user.a"), {0}},
                                   {bytes_of("user.b"), bytes_of("newer")}};
    struct attributes attributes = {.xattrs = xattrs, .xattr_count = 3};
    cr_assert(collection_update(collection, COLLECTION_ROOT, &attributes, &error));
    attributes = *collection_attributes(collection, COLLECTION_ROOT);
    cr_assert(attributes.xattr_count == 2 && attributes.xattrs[0].value.length == 0 &&
              catalog_compare_bytes(attributes.xattrs[1].value, xattrs[2].value) == 0);
}

Test(collection, illegal_entries_are_refused)
{
    static const char *const names[] = {"", ".", "..", "a/b"};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++)
        cr_assert_eq(put(COLLECTION_ROOT, names[index], S_IFREG), COLLECTION_NO_NODE);
    char long_name[GAMMAFS_MAX_NAME + 2] = {0};
    memset(long_name, 'n', GAMMAFS_MAX_NAME + 1);
    cr_assert_eq(put(COLLECTION_ROOT, long_name, S_IFREG), COLLECTION_NO_NODE);
    cr_assert_eq(put(COLLECTION_ROOT, "typeless", 0644), COLLECTION_NO_NODE);
    cr_assert_eq(put(COLLECTION_ROOT, "no target", S_IFLNK), COLLECTION_NO_NODE);
    cr_assert_eq(put(put(COLLECTION_ROOT, "file", S_IFREG), "below", S_IFREG), COLLECTION_NO_NODE);
    uint32_t depth = 0;
    for (collection_node node = COLLECTION_ROOT; node != COLLECTION_NO_NODE; depth++)
        node = put(node, "d", S_IFDIR);
    cr_assert(depth == GAMMAFS_MAX_DEPTH + 1 && error.status == GAMMAFS_ERROR_LIMIT);
}
