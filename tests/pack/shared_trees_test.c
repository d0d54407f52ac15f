/* Shared trees with valid checksums over a changed structure: each is refused, or reads right. */
#include "collection/collection.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "pack/pack.h"
#include "support/fixture.h"
#include "trust/exercise.h"
#include "trust/parts.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILES = 40, /* enough for the listing to be cut into runs */
    VERSIONS = 3
};

static struct fixture fixture;
static gammafs_error error;

static void begin(void)
{
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(shared_trees, .init = begin, .fini = end);

static uint64_t name_of(struct collection *collection, const char *prefix, unsigned number)
{
    char text[32];
    const int length = snprintf(text, sizeof text, "%s%u", prefix, number);
    uint64_t name = 0;
    cr_assert(collection_add_name(
        collection, (gammafs_bytes){(const uint8_t *)text, (size_t)length}, &name, &error));
    return name;
}

/* A listing of files in which the one numbered `changed` has a content of its own. */
static uint32_t add_files(struct collection *collection, unsigned count, unsigned changed)
{
    struct tree_slot slots[5000];
    for (unsigned file = 0; file < count; file++) {
        char text[32];
        const int length =
            snprintf(text, sizeof text, "a line of %u\n", file == changed ? file : 9000 + file % 4);
        uint64_t content = 0;
        cr_assert(spool_store_bytes(collection->spool, (const uint8_t *)text, (size_t)length, NULL,
                                    &content, &error));
        slots[file] = tree_slot(name_of(collection, "f", file), SLOT_FILE, content + 1);
    }
    uint32_t piece = 0;
    cr_assert(shared_trees_add_listing(&collection->trees, &collection->names,
                                       (struct tree_slots){slots, count}, &piece, &error));
    return piece;
}

static void begin_packing(struct packing *packing)
{
    cr_assert(
        packing_begin(packing, NULL, &error) &&
        output_prepare(&packing->output, OUTPUT_NEW, fixture.image_path, &packing->job, &error) &&
        packing_collect(packing, &error));
}

/* The snapshots are named from "1" on. */
static void add_snapshot(struct collection *collection, unsigned version, uint32_t piece)
{
    const struct attributes anchor = {.mode = S_IFDIR | 0755, .tree = piece + 1};
    const uint8_t name = (uint8_t)('1' + version);
    cr_assert(collection_put(collection, COLLECTION_ROOT, (gammafs_bytes){&name, 1}, &anchor, NULL,
                             &error));
}

static void pack_versions(void)
{
    struct packing packing;
    begin_packing(&packing);
    struct collection *collection = packing.collection;
    for (unsigned version = 0; version < VERSIONS; version++) {
        uint64_t target = 0;
        cr_assert(interner_add(&collection->trees.values, "d0", 2, &target, &error));
        struct tree_slot slots[] = {tree_slot(name_of(collection, "d", 0), SLOT_DIRECTORY,
                                              add_files(collection, FILES, 13 * version)),
                                    tree_slot(name_of(collection, "d", 1), SLOT_DIRECTORY,
                                              add_files(collection, version, 0)),
                                    tree_slot(name_of(collection, "l", 0), SLOT_SYMLINK, target)};
        uint32_t piece = 0;
        cr_assert(shared_trees_add_piece(&collection->trees, (struct tree_slots){slots, 3}, &piece,
                                         &error));
        add_snapshot(collection, version, piece);
    }
    cr_assert(packing_finish(&packing, NULL, &error), "%s", error.message);
    packing_end(&packing);
}

Test(shared_trees, a_change_to_a_long_listing_costs_little)
{
    const struct job job = {.threads = 1};
    struct collection *collection = collection_new(spool_default_directory(), &job, &error);
    cr_assert_not_null(collection);
    add_files(collection, 5000, 0);
    const size_t first = collection->trees.pieces.bytes.length;
    for (unsigned version = 1; version <= 10; version++)
        add_files(collection, 5000 - version, 431 * version);
    cr_assert_lt(collection->trees.pieces.bytes.length - first, first / 2);
    collection_free(collection);
}

struct diff_counts {
    uint64_t polls; /* one for each step */
    uint64_t most_polls;
    uint64_t changes;
    size_t path_length;
};

static bool count_poll(void *context)
{
    struct diff_counts *counts = context;
    return ++counts->polls > counts->most_polls;
}

static bool count_change(void *context, const gammafs_change *change)
{
    struct diff_counts *counts = context;
    cr_assert_eq(change->kind, GAMMAFS_CHANGE_MODIFIED, "%s", change->path);
    counts->changes++;
    counts->path_length = strlen(change->path);
    return true;
}

/* Packs two snapshots of 5,000 files below `depth` folders each. Two of the files differ. */
static void pack_two_listings(unsigned depth)
{
    struct packing packing;
    begin_packing(&packing);
    struct collection *collection = packing.collection;
    for (unsigned version = 0; version < 2; version++) {
        uint32_t piece = add_files(collection, 5000, 1000 + 2000 * version);
        for (unsigned level = 0; level < depth; level++) {
            struct tree_slot slot = tree_slot(name_of(collection, "d", 0), SLOT_DIRECTORY, piece);
            cr_assert(shared_trees_add_piece(&collection->trees, (struct tree_slots){&slot, 1},
                                             &piece, &error));
        }
        add_snapshot(collection, version, piece);
    }
    cr_assert(packing_finish(&packing, NULL, &error), "%s", error.message);
    packing_end(&packing);
    fixture_open(&fixture, NULL);
}

static gammafs_status diff_snapshots(struct diff_counts *counts)
{
    const gammafs_diff_options options = {.observer = {.cancelled = count_poll, .context = counts}};
    return gammafs_diff(fixture.image, fixture_entry(&fixture, "1"), fixture_entry(&fixture, "2"),
                        &options, count_change, counts, &error);
}

Test(shared_trees, a_diff_skips_equal_runs_and_can_be_cancelled)
{
    pack_two_listings(0);
    struct diff_counts counts = {.most_polls = 250};
    cr_assert_eq(diff_snapshots(&counts), GAMMAFS_OK, "%s", error.message);
    cr_assert_eq(counts.changes, 2);
    counts = (struct diff_counts){.most_polls = 2};
    cr_assert_eq(diff_snapshots(&counts), GAMMAFS_ERROR_CANCELLED);
}

Test(shared_trees, a_diff_reaches_the_greatest_depth)
{
    const unsigned depth = GAMMAFS_MAX_DEPTH - 2;
    pack_two_listings(depth);
    struct diff_counts counts = {.most_polls = UINT64_MAX};
    cr_assert_eq(diff_snapshots(&counts), GAMMAFS_OK, "%s", error.message);
    cr_assert_eq(counts.changes, 2);
    cr_assert_eq(counts.path_length, depth * strlen("d0/") + strlen("f3000"));
}

/* exercise() aborts where a reader breaks a promise, or a verified image gives a wrong hit. */
static gammafs_status judge(const struct parts *parts)
{
    const int descriptor = parts_write(parts);
    const gammafs_status status = exercise(descriptor).verification.status;
    close(descriptor);
    return status;
}

static bool is_of_shared_trees(const char *name)
{
    return strstr(name, ".name_order") != NULL || strstr(name, ".piece_") != NULL ||
           strstr(name, ".slot_") != NULL || strstr(name, ".referrer") != NULL;
}

Test(shared_trees, changed_values_are_noticed)
{
    pack_versions();
    const int descriptor = open(fixture.image_path, O_RDONLY | O_CLOEXEC);
    struct parts parts = parts_read(descriptor);
    close(descriptor);
    cr_assert_eq(judge(&parts), GAMMAFS_OK);
    size_t sections = 0;
    for (const struct part *part = parts.sections; part < parts.sections + parts.count; part++) {
        if (!is_of_shared_trees(part->name))
            continue;
        sections++;
        /* Another name, permission or content may be just as legal. */
        const bool may_pass = strcmp(part->name, SECTION_CATALOG_SLOT_NAMES) == 0 ||
                              strcmp(part->name, SECTION_CATALOG_SLOT_KINDS) == 0 ||
                              strcmp(part->name, SECTION_CATALOG_SLOT_TARGETS) == 0;
        for (size_t trial = 0; trial < 6; trial++) {
            const uint64_t changes[] = {1, UINT64_MAX, UINT64_C(1) << 41};
            uint64_t *value = &part->rows->values[(part->rows->count - 1) * trial / 5];
            *value += changes[trial % 3];
            cr_expect(judge(&parts) == GAMMAFS_ERROR_DAMAGED || (may_pass && trial % 3 < 2),
                      "%s, trial %zu", part->name, trial);
            *value -= changes[trial % 3];
        }
    }
    cr_assert_eq(sections, 11);
    parts_free(&parts);
}

static void count_notice(void *context, const char *message)
{
    *(unsigned *)context += strstr(message, "does not match its hash") != NULL;
}

Test(shared_trees, verify_names_each_affected_file)
{
    pack_versions();
    const int descriptor = open(fixture.image_path, O_RDONLY | O_CLOEXEC);
    struct parts parts = parts_read(descriptor);
    close(descriptor);
    struct numbers *hashes = parts_find(&parts, SECTION_CONTENTS_HASHES)->rows;
    for (size_t content = 0; content < hashes->count; content++)
        hashes->values[content]++;
    const int damaged = parts_write(&parts);
    gammafs_image *image = NULL;
    unsigned named = 0;
    fixture_check(gammafs_open_descriptor(damaged, "damaged", NULL, &image, &error), &error);
    const gammafs_verify_options options = {
        .observer = {.notice = count_notice, .context = &named}};
    cr_assert_eq(gammafs_verify(image, &options, &error), GAMMAFS_ERROR_DAMAGED);
    cr_assert_eq(named, VERSIONS * FILES + 0 + 1 + 2);
    gammafs_close(image);
    close(damaged);
    parts_free(&parts);
}
