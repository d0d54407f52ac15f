/* A file that changes at any moment of a pack is stored as it was or is, or named in an error. */
#include "collection/spool.h"
#include "source_tree.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LENGTH = 2 * SPOOL_PIECE_BYTES + 100
};

enum change {
    GROW,
    SHRINK,
    OVERWRITE,
    OVERWRITE_AND_GROW,
    VANISH,
    BECOME_FIFO
};

/* The observer is polled between the steps of a pack, which gives it a place to act from. */
struct saboteur {
    enum change change;
    char path[PATH_MAX];
    uint32_t countdown;
    bool has_seen_growth;
};

static void take_notice(void *context, const char *message)
{
    struct saboteur *saboteur = context;
    saboteur->has_seen_growth |= strstr(message, "victim: it grew") != NULL;
}

static bool sabotage(void *context)
{
    struct saboteur *saboteur = context;
    if (saboteur->countdown-- != 0)
        return false;
    const int descriptor = open(saboteur->path, O_WRONLY | O_CLOEXEC);
    if (saboteur->change == GROW || saboteur->change == SHRINK)
        cr_assert_eq(ftruncate(descriptor, saboteur->change == GROW ? LENGTH + 1 : 10), 0);
    else if (saboteur->change < VANISH)
        cr_assert(pwrite(descriptor, "b", 1, 0) == 1 &&
                  pwrite(descriptor, "bb", saboteur->change == OVERWRITE ? 1 : 2, LENGTH - 1) > 0);
    else
        cr_assert_eq(unlink(saboteur->path), 0);
    if (saboteur->change == BECOME_FIFO)
        cr_assert_eq(mkfifo(saboteur->path, 0644), 0);
    close(descriptor);
    return false;
}

/* Gives false once the change comes too late to meet the scan. */
static bool pack_with_change(enum change change, uint32_t moment, uint32_t *refusals,
                             uint32_t *notices)
{
    static uint8_t original[LENGTH];
    struct fixture fixture;
    fixture_begin(&fixture);
    memset(original, 'a', LENGTH);
    fixture_write(&fixture, "victim", original, LENGTH);
    struct saboteur saboteur = {.change = change, .countdown = moment};
    fixture_path(&fixture, "victim", saboteur.path);
    cr_assert_eq(utimensat(AT_FDCWD, saboteur.path, (struct timespec[2]){0}, 0), 0);
    /* The text alone shows what was stored, without the time that an index takes. */
    const gammafs_pack_options options = {
        .text_path = fixture.image_path,
        .threads = 1,
        .observer = {.cancelled = sabotage, .notice = take_notice, .context = &saboteur}};
    gammafs_error error;
    bool is_original = false;
    if (gammafs_pack(&(gammafs_source){.path = fixture.source}, NULL, &options, NULL, &error) !=
        GAMMAFS_OK) {
        cr_assert_not_null(strstr(error.message, saboteur.path), "%s", error.message);
        cr_assert_eq(source_tree_count_entries(fixture.directory), 1);
        ++*refusals;
    } else {
        size_t length = 0;
        size_t changed_length = 0;
        uint8_t *text = source_tree_read_file(fixture.image_path, &length);
        uint8_t *changed =
            change < VANISH ? source_tree_read_file(saboteur.path, &changed_length) : NULL;
        is_original = length == LENGTH + 1 && memcmp(text, original, LENGTH) == 0;
        cr_assert(is_original || (changed == NULL ? length == 0
                                                  : length == changed_length + 1 &&
                                                        memcmp(text, changed, length) == 0));
        free(text);
        free(changed);
    }
    fixture_end(&fixture);
    *notices += saboteur.has_seen_growth;
    return !is_original || saboteur.has_seen_growth;
}

Test(changing_source, is_never_stored_wrong)
{
    for (enum change change = GROW; change <= BECOME_FIFO; change++) {
        uint32_t refusals = 0;
        uint32_t notices = 0;
        for (uint32_t moment = 0; pack_with_change(change, moment, &refusals, &notices); moment++)
            cr_assert_lt(moment, 100);
        cr_assert_eq(refusals > 0, change != GROW, "change %d", change);
        cr_assert_eq(notices > 0, change == GROW, "change %d", change);
    }
}

struct swapper {
    const struct fixture *fixture;
    uint32_t countdown;
};

static bool swap_folder_for_symlink(void *context)
{
    struct swapper *swapper = context;
    char folder[PATH_MAX];
    char moved[PATH_MAX];
    if (swapper->countdown-- == 0)
        cr_assert(rename(fixture_path(swapper->fixture, "tree/folder", folder),
                         fixture_path(swapper->fixture, "moved", moved)) == 0 &&
                  symlink("../outside", folder) == 0);
    return false;
}

Test(changing_source, a_folder_that_becomes_a_symlink_is_not_followed)
{
    for (uint32_t moment = 0; moment < 10; moment++) {
        struct fixture fixture;
        fixture_begin(&fixture);
        fixture_write_text(&fixture, "tree/folder/inner/file", "inside");
        fixture_write_text(&fixture, "outside/inner/file", "secret");
        struct swapper swapper = {&fixture, moment};
        const gammafs_pack_options options = {
            .text_path = fixture.image_path,
            .threads = 1,
            .observer = {.cancelled = swap_folder_for_symlink, .context = &swapper}};
        char path[PATH_MAX];
        const gammafs_source source = {.path = fixture_path(&fixture, "tree", path)};
        gammafs_error error;
        if (gammafs_pack(&source, NULL, &options, NULL, &error) == GAMMAFS_OK) {
            size_t length = 0;
            char *text = (char *)source_tree_read_file(fixture.image_path, &length);
            cr_assert_str_neq(text, "secret");
            free(text);
        } else {
            cr_assert_not_null(strstr(error.message, "tree/folder"), "%s", error.message);
        }
        fixture_end(&fixture);
    }
}
