/*
 * Images, past the checksums. The first byte picks a sound image and whether to revise it too, and
 * the rest changes it. One choice gives the image parity, and damages its stored bytes instead. Two
 * change only the catalog, of that image or of a golden one with listings.
 */
#include "image/image.h"
#include "container/files.h"
#include "fuzz.h"
#include "history/git2_soname.h"
#include "mutation.h"
#include "support/library.h"
#include "trust/exercise.h"
#include "trust/grown.h"
#include "trust/require.h"
#include "trust/sample.h"

#include <fcntl.h>
#include <unistd.h>

static const struct {
    uint64_t leaf_bytes;
    uint32_t frame_shift;
} shapes[] = {{0, 0}, {1, 0}, {4, 6}, {32, 7}};

enum {
    SHAPE_COUNT = sizeof shapes / sizeof *shapes,
    /* From this first byte on, an image that has not grown gets the rolling parity too. */
    FIRST_ROLLING = 96,
    /* A first byte from here on picks an image that has grown. */
    FIRST_GROWN = 128,
    /* The one choice of the image with stored orders, which is too large to be tried more often. */
    ORDERS_CHOICE = 255,
    MOST_POLLS = 2000
};

/* The choice 0 only reads. */
enum revision {
    REVISION_ADD = 1,
    REVISION_REMOVE = 2,
    REVISION_PRUNE = 3,
    REVISION_COMPACT = 4,
    REVISION_ALL_OF_CATALOG = 5,
    REVISION_ALL_OF_LISTINGS = 6,
    REVISION_REPAIR = 7,
    REVISION_CHOICES = 8
};

static bool too_long(void *context)
{
    return ++*(uint64_t *)context > MOST_POLLS;
}

/* Each writer reads an image in its own way, and must keep a sound one sound. */
static void revise(int descriptor, enum revision revision, bool sound)
{
    struct buffer bytes = read_whole(descriptor);
    scratch_write("revised.gamma", bytes.bytes, bytes.length);
    buffer_free(&bytes);
    uint64_t polls = 0;
    const gammafs_pack_options options = {.threads = 1,
                                          .flags =
                                              revision == REVISION_ADD ? GAMMAFS_PACK_QUICK : 0,
                                          .observer = {.cancelled = too_long, .context = &polls}};
    gammafs_error error;
    if (revision == REVISION_ADD)
        gammafs_add("revised.gamma", &(gammafs_source){.path = "update"}, "v3", &options, NULL,
                    &error);
    else if (revision == REVISION_COMPACT)
        gammafs_compact("revised.gamma", &options, NULL, &error);
    else if (revision == REVISION_PRUNE)
        gammafs_prune("revised.gamma", &(gammafs_prune_request){.keep.last = 1}, &options, NULL,
                      &error);
    else
        gammafs_remove("revised.gamma", (const char *[]){"v1"}, 1, &options, NULL, &error);
    require(!sound || error.status != GAMMAFS_ERROR_DAMAGED, "verified, yet: %s", error.message);
    if (!sound || failed(&error))
        return;
    const int revised = open("revised.gamma", O_RDONLY | O_CLOEXEC);
    const struct verdict verdict = exercise(revised);
    require(verdict.verification.status != GAMMAFS_ERROR_DAMAGED, "%s",
            verdict.verification.message);
    close(revised);
}

/* Unless a record is forged, `repair` succeeds just where `verify` has said that it will. */
static void damage_and_repair(struct parts parts, bool rolls, gammafs_bytes script)
{
    parts.parity_percent = 1;
    int descriptor = parts_write(&parts);
    if (rolls)
        give_rolling_parity(descriptor);
    struct buffer bytes = read_whole(descriptor);
    close(descriptor);
    const bool is_forged = harm(&bytes, script);
    scratch_write("repaired.gamma", bytes.bytes, bytes.length);
    buffer_free(&bytes);
    descriptor = open("repaired.gamma", O_RDONLY | O_CLOEXEC);
    const struct verdict before = exercise(descriptor);
    revise(descriptor, REVISION_ADD, !failed(&before.verification));
    close(descriptor);
    const bool is_promised = !failed(&before.verification) ||
                             strstr(before.verification.message, "will mend it") != NULL;
    gammafs_error error;
    const gammafs_pack_options options = {.threads = 1};
    /* A file that has lost its start and its end takes two repairs. */
    if (gammafs_repair("repaired.gamma", &options, NULL, &error) != GAMMAFS_OK &&
        strstr(error.message, "repair it once more") != NULL)
        gammafs_repair("repaired.gamma", &options, NULL, &error);
    require(is_forged || !is_promised || !failed(&error), "%s", error.message);
    descriptor = open("repaired.gamma", O_RDONLY | O_CLOEXEC);
    const struct verdict after = exercise(descriptor);
    close(descriptor);
    require(is_forged || failed(&after.verification) == failed(&error), "'%s', and then '%s'",
            error.message, after.verification.message);
}

static struct parts parts_of_file(const char *path)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    require(descriptor >= 0, "%s: %m", path);
    const struct parts parts = parts_read(descriptor);
    close(descriptor);
    return parts;
}

/* Adds folders to an image until its next change will merge the layers and renumber the pieces. */
static struct parts merging_parts(void)
{
    static const char *const folders[] = {"source/v1/src", "source/v2", "source/v1", "source"};
    const gammafs_pack_options options = {.threads = 1, .flags = GAMMAFS_PACK_NO_COMPACT};
    for (uint32_t count = 0;; count++) {
        const gammafs_source source = {.path = folders[count % (sizeof folders / sizeof *folders)]};
        char name[16];
        (void)snprintf(name, sizeof name, "v1.%u", count);
        gammafs_image *image = NULL;
        gammafs_error error;
        require(gammafs_add("merging.gamma", &source, count == 0 ? "v1" : name, &options, NULL,
                            &error) == GAMMAFS_OK &&
                    gammafs_open("merging.gamma", NULL, &image, &error) == GAMMAFS_OK,
                "%s", error.message);
        const bool merges =
            container_layers_to_keep(image->container) < container_layer_count(image->container);
        gammafs_close(image);
        if (merges)
            return parts_of_file("merging.gamma");
    }
}

/* `add` looks its files up in the orders, and verify checks them. */
static void change_orders(gammafs_bytes script)
{
    static struct parts orders;
    if (orders.count == 0)
        orders = parts_of_file(GOLDEN "/format_3/orders.gamma");
    const char *prefix = take_byte(&script) % 2 == 1 ? "stamps." : "contents.";
    const int descriptor = mutate(&orders, prefix, script);
    const struct verdict verdict = exercise(descriptor);
    revise(descriptor, REVISION_ADD, !failed(&verdict.verification));
    close(descriptor);
}

/* libgit2 parses the system's certificates at each start, which would take a fifth of the time. */
static void keep_libgit2_started(void)
{
    int (*start)(void) = NULL;
    gammafs_error error = {0};
    require(library_load(SONAME_GIT2, LIBRARY_NAME(git_libgit2_init), &start, NULL, &error) &&
                start() > 0,
            "%s", error.message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct parts sound[SHAPE_COUNT];
    static struct parts grown[SHAPE_COUNT];
    static struct parts listings;
    if (sound[0].count == 0) {
        keep_libgit2_started();
        scratch_enter();
        sample_write();
        for (size_t index = 0; index < SHAPE_COUNT; index++)
            sound[index] =
                parts_of_folder("source", shapes[index].leaf_bytes, shapes[index].frame_shift);
        grown[0] = grown_parts();
        grown[1] = parts_of_file(GOLDEN "/format_3/nights.gamma");
        grown[2] = parts_of_file(GOLDEN "/format_3/branches.gamma");
        grown[3] = merging_parts();
        sample_widen_update();
        listings = parts_of_file(GOLDEN "/format_2/history.gamma");
    }
    gammafs_bytes script = {data, size};
    const uint8_t choice = take_byte(&script);
    if (choice == ORDERS_CHOICE) {
        change_orders(script);
        return 0;
    }
    const struct parts *parts = &(choice >= FIRST_GROWN ? grown : sound)[choice % SHAPE_COUNT];
    const enum revision revision = choice / SHAPE_COUNT % REVISION_CHOICES;
    if (revision == REVISION_REPAIR) {
        damage_and_repair(*parts, choice >= FIRST_ROLLING && choice < FIRST_GROWN, script);
        return 0;
    }
    const bool revises_all =
        revision == REVISION_ALL_OF_CATALOG || revision == REVISION_ALL_OF_LISTINGS;
    const int descriptor = mutate(revision == REVISION_ALL_OF_LISTINGS ? &listings : parts,
                                  revises_all ? "catalog." : "", script);
    const struct verdict verdict = exercise(descriptor);
    require(script.length >= MUTATION_BYTES || !failed(&verdict.verification), "%s",
            verdict.verification.message);
    for (enum revision next = REVISION_ADD; next <= REVISION_COMPACT; next++)
        if (revises_all || revision == next)
            revise(descriptor, next, !failed(&verdict.verification));
    close(descriptor);
    return 0;
}
