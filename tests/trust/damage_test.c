/*
 * With a bit flipped in any one chunk, each answer is right or an error, no more is lost than the
 * table of costs.c allows, and no revision of the image hides the damage.
 */
#include "answers.h"
#include "catalog/cursor.h"
#include "costs.h"
#include "grown.h"
#include "image/image.h"
#include "sample.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* The folder of the golden images, in which the test starts. */
static int golden;

static void begin(void)
{
    golden = open(".", O_PATH | O_CLOEXEC);
    scratch_enter();
    sample_write();
}

TestSuite(damage, .init = begin, .fini = scratch_leave);

struct subject {
    struct buffer bytes;
    gammafs_image *sound;
    struct answers right;

    gammafs_status (*revise)(gammafs_error *error);
    size_t checked; /* flips */
};

/* A NULL `name` stands for the grown sample. */
static void subject_open(struct subject *subject, const char *name)
{
    int descriptor = -1;
    if (name != NULL) {
        descriptor = openat(golden, name, O_RDONLY | O_CLOEXEC);
    } else {
        struct parts parts = grown_parts();
        descriptor = parts_write(&parts);
        parts_free(&parts);
    }
    *subject = (struct subject){.bytes = read_whole(descriptor), .sound = open_sound(descriptor)};
    close(descriptor);
    answers_ask(subject->sound, &subject->right);
}

static void subject_close(struct subject *subject)
{
    gammafs_close(subject->sound);
    buffer_free(&subject->bytes);
}

/* Calls `check` with one bit of `subject->bytes` flipped: in each chunk, or in each section. */
static void flip_each(struct subject *subject, bool each_chunk,
                      void (*check)(struct subject *subject, const char *section))
{
    struct container *container = subject->sound->container;
    gammafs_error error = {0};
    for (uint32_t number = container_section_count(container); number-- > 0;) {
        const struct section *section = container_section_at(container, number);
        most_cost_of(section->name);
        for (uint64_t index = each_chunk ? section->chunk_count : minimum(section->chunk_count, 1);
             index-- > 0;) {
            uint64_t offset = 0;
            uint64_t length = 0;
            cr_assert(container_locate_chunk(container, section, index, &offset, &length, &error));
            subject->bytes.bytes[offset + length - 1] ^= 1;
            check(subject, section->name);
            subject->bytes.bytes[offset + length - 1] ^= 1;
        }
    }
}

/* ---- What damage costs ---- */

/* The costs of which any one allows the loss of this entry. */
static uint32_t costs_reaching(const struct subject *subject, gammafs_entry entry,
                               const char *section)
{
    const gammafs_image *image = subject->sound;
    const uint32_t mode = subject->right.entries[entry].stat.mode;
    gammafs_error error = {0};
    struct cursor cursor;
    struct content content;
    cr_assert(cursor_open(&cursor, image->catalog, entry, &error));
    const bool is_shared = cursor.subtree != SUBTREE_NONE ||
                           catalog_can_be_edited(image->catalog) ||
                           subject->right.entries[cursor.parent].stat.shared_tree != 0;
    const uint32_t shared = is_shared ? COST_SHARED_TREES : 0;
    if (!S_ISREG(mode))
        return shared | (S_ISDIR(mode)   ? COST_DIRECTORIES
                         : S_ISLNK(mode) ? COST_SYMLINKS
                                         : COST_SPECIAL_FILES);
    const uint64_t number = cursor_content(&cursor, &error);
    if (number == CONTENT_NONE)
        return shared | COST_EMPTY_FILES;
    cr_assert(content_get(image->contents, number, &content, &error));
    if (content.text_start + content.text_length < image->index->trees[segment_of(section)]->start)
        return 0;
    return shared | (content.transform != NULL  ? COST_FASTA_FILES
                     : content.recoding != NULL ? COST_UTF16_FILES
                     : content.binary           ? COST_BINARY_FILES
                                                : COST_PLAIN_FILES);
}

/* Damage must neither keep the image from opening, nor escape `verify`. */
static void ask_damaged(const struct subject *subject, const char *section, struct answers *answers)
{
    const int descriptor = write_whole(&subject->bytes);
    gammafs_image *image = NULL;
    gammafs_error error;
    gammafs_open_descriptor(descriptor, "damaged", &(gammafs_open_options){.threads = 1}, &image,
                            &error);
    cr_assert_not_null(image, "%s", error.message);
    answers_ask(image, answers);
    cr_assert_eq(gammafs_verify(image, NULL, &error), GAMMAFS_ERROR_DAMAGED, "%s", section);
    gammafs_close(image);
    close(descriptor);
}

static void check_cost(struct subject *subject, const char *section)
{
    static struct answers answers;
    const struct answers *right = &subject->right;
    const uint32_t most = most_cost_of(section);
    ask_damaged(subject, section, &answers);
    cr_assert_eq(answers.info.entries, right->info.entries, "%s", section);
    cr_assert(answers.info.has_private_entries || !right->info.has_private_entries, "%s", section);
    uint32_t cost = 0;
    if (answers.figures != right->figures) {
        cr_assert_not(answers.has_opened_whole, "%s changes figures in silence", section);
        cost |= COST_FIGURES;
    }
    for (gammafs_entry entry = 0; entry < right->info.entries; entry++) {
        const struct entry_answer *answer = &answers.entries[entry];
        if (answer->essence == right->entries[entry].essence)
            cost |= lost_attributes(&right->entries[entry], answer, section);
        else if (answer->essence != REFUSED)
            cr_assert_fail("%s makes entry %" PRIu64 " wrong", section, entry);
        else if ((costs_reaching(subject, entry, section) & most) == 0)
            cr_assert_fail("%s costs entry %" PRIu64, section, entry);
    }
    for (size_t index = 0; index < ASKED_PATTERNS; index++) {
        if (answers.hits[index] == REFUSED)
            cost |= COST_SEARCHES;
        else if (answers.hits[index] != right->hits[index])
            cr_assert_fail("%s changes the hits of pattern %zu", section, index);
    }
    cr_expect_eq(cost & ~most, 0, "%s also costs %#x", section, cost & ~most);
}

static void check_costs(const char *name, bool each_chunk)
{
    static struct subject subject;
    subject_open(&subject, name);
    flip_each(&subject, each_chunk, check_cost);
    subject_close(&subject);
}

Test(damage, to_each_chunk_of_segments_and_shared_trees)
{
    check_costs(NULL, true);
}

Test(damage, to_each_section_of_format_1)
{
    check_costs("tree.gamma", false);
    check_costs("genomes.gamma", false);
    check_costs("wide.gamma", false);
}

Test(damage, to_each_section_of_format_2)
{
    check_costs("format_2/tree.gamma", false);
    check_costs("format_2/history.gamma", false);
    check_costs("format_2/segments.gamma", false);
}

/* The file lies in the last segment of the grown sample, and copies from no other. */
static void check_last_segment(struct subject *subject, const char *section)
{
    static struct answers answers;
    if (strcmp(section, SECTION_TREE_SHAPE) != 0 && strcmp(section, SECTION_TREE_SHAPE ".1") != 0)
        return;
    gammafs_entry entry = 0;
    gammafs_error error;
    cr_assert_eq(gammafs_resolve(subject->sound, "r1/z_repeats", &entry, &error), GAMMAFS_OK);
    ask_damaged(subject, section, &answers);
    cr_assert_eq(answers.entries[entry].essence, subject->right.entries[entry].essence);
    subject->checked++;
}

Test(damage, to_the_shape_of_a_segment_leaves_the_later_ones_in_place)
{
    static struct subject subject;
    subject_open(&subject, NULL);
    flip_each(&subject, false, check_last_segment);
    cr_assert_eq(subject.checked, 2);
    subject_close(&subject);
}

/* ---- Revisions ---- */

static const char revised_path[] = "revised.gamma";
static const gammafs_pack_options one_thread = {.threads = 1};

static gammafs_status add(gammafs_error *error)
{
    return gammafs_add(revised_path, &(gammafs_source){.path = "update"}, "zz", &one_thread, NULL,
                       error);
}

static gammafs_status remove_one(gammafs_error *error)
{
    return gammafs_remove(revised_path, (const char *[]){"v2/nothing"}, 1, &one_thread, NULL,
                          error);
}

static gammafs_status upgrade(gammafs_error *error)
{
    return gammafs_upgrade(revised_path, &one_thread, NULL, error);
}

/* False where the revision refuses the image, which it must then leave as it was. */
static bool revise(const struct subject *subject, const char *section, struct answers *answers)
{
    gammafs_error error;
    scratch_write(revised_path, subject->bytes.bytes, subject->bytes.length);
    const gammafs_status status = subject->revise(&error);
    const int descriptor = open(revised_path, O_RDONLY | O_CLOEXEC);
    if (status == GAMMAFS_OK) {
        gammafs_image *image = open_sound(descriptor);
        cr_assert_eq(gammafs_verify(image, NULL, &error), GAMMAFS_OK, "%s: %s", section,
                     error.message);
        answers_ask(image, answers);
        gammafs_close(image);
    } else {
        cr_assert_eq(status, GAMMAFS_ERROR_DAMAGED, "%s: %s", section, error.message);
        struct buffer after = read_whole(descriptor);
        cr_assert_eq(after.length, subject->bytes.length);
        cr_assert_arr_eq(after.bytes, subject->bytes.bytes, after.length);
        buffer_free(&after);
    }
    close(descriptor);
    return status == GAMMAFS_OK;
}

/* A revision may succeed only where it derives the damaged part anew. */
static void check_revision(struct subject *subject, const char *section)
{
    static struct answers answers;
    const struct answers *right = &subject->right;
    subject->checked++;
    if (!revise(subject, section, &answers))
        return;
    cr_assert_eq(answers.figures, right->figures, "%s", section);
    cr_assert_arr_eq(answers.hits, right->hits, sizeof answers.hits, "%s", section);
    for (gammafs_entry entry = 0; entry < right->info.entries; entry++)
        if (answers.entries[entry].essence != right->entries[entry].essence ||
            lost_attributes(&right->entries[entry], &answers.entries[entry], section) != 0)
            cr_assert_fail("%s changes entry %" PRIu64, section, entry);
}

static void check_revisions(const char *name, gammafs_status (*revision)(gammafs_error *error))
{
    static struct subject subject;
    subject_open(&subject, name);
    subject.revise = revision;
    cr_assert(revise(&subject, "no section", &subject.right));
    flip_each(&subject, false, check_revision);
    cr_assert_gt(subject.checked, 0);
    subject_close(&subject);
}

Test(damage, is_not_hidden_by_add)
{
    check_revisions("format_2/segments.gamma", add);
}

Test(damage, is_not_hidden_by_remove)
{
    check_revisions(NULL, remove_one);
}

Test(damage, is_not_hidden_by_upgrade)
{
    check_revisions("tree.gamma", upgrade);
}
