/* Images with valid checksums over an invalid structure. Each is refused, in bounded memory. */
#include "exercise.h"
#include "format/catalog.h"
#include "format/contents.h"
#include "grown.h"
#include "sample.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_RESIDENT_KIB = 512 << 10
};

static struct parts sound;
static struct parts parts;

/* The folder of the golden images, in which the test starts. */
static int golden;

static void begin(void)
{
    golden = open(".", O_PATH | O_CLOEXEC);
    scratch_enter();
    sample_write();
    sound = grown_parts();
    parts = parts_copy(&sound);
}

/* A sanitizer reserves too much address space for a limit on that, so the peak is measured. */
static void end(void)
{
    struct rusage usage;
    parts_free(&sound);
    parts_free(&parts);
    scratch_leave();
    if (getrusage(RUSAGE_SELF, &usage) != 0 || usage.ru_maxrss > MOST_RESIDENT_KIB)
        abort();
}

TestSuite(hostile, .init = begin, .fini = end);

/* For the tests of listings, which format 3 lacks. */
static void start_from_golden(const char *name)
{
    const int descriptor = openat(golden, name, O_RDONLY | O_CLOEXEC);
    parts_free(&sound);
    parts_free(&parts);
    sound = parts_read(descriptor);
    parts = parts_copy(&sound);
    close(descriptor);
}

static struct numbers *column(const char *name)
{
    return parts_find(&parts, name)->rows;
}

/* The number of a string in a table of the catalog. */
static uint64_t find_string(const char *starts_section, const char *bytes_section, const char *text)
{
    const struct numbers *starts = column(starts_section);
    const uint64_t *bytes = column(bytes_section)->values;
    for (uint64_t number = 0;; number++) {
        cr_assert_lt(number + 1, starts->count, "no '%s' in %s", text, bytes_section);
        const uint64_t start = starts->values[number];
        bool matches = starts->values[number + 1] - start == strlen(text);
        for (size_t offset = 0; matches && text[offset] != '\0'; offset++)
            matches = bytes[start + offset] == (uint8_t)text[offset];
        if (matches)
            return number;
    }
}

static uint64_t find_name(const char *name)
{
    return find_string(SECTION_CATALOG_NAME_STARTS, SECTION_CATALOG_NAME_BYTES, name);
}

/* Writes the changed parts, and starts again from the sound ones. */
static int take_image(void)
{
    const int descriptor = parts_write(&parts);
    parts_free(&parts);
    parts = parts_copy(&sound);
    return descriptor;
}

static struct verdict judge(int descriptor)
{
    const struct verdict verdict = exercise(descriptor);
    close(descriptor);
    return verdict;
}

static void expect_refused(int descriptor, const char *cause)
{
    const struct verdict verdict = judge(descriptor);
    const char *message = verdict.first_refusal.message;
    cr_assert_eq(verdict.verification.status, GAMMAFS_ERROR_DAMAGED, "verified despite '%s'",
                 cause);
    cr_assert(strstr(message, "hostile.gamma: damaged image") != NULL &&
                  strstr(message, cause) != NULL,
              "no '%s' in '%s'", cause, message);
}

Test(hostile, unchanged_parts_are_sound)
{
    const struct verdict verdict = judge(take_image());
    cr_assert_not(failed(&verdict.verification), "%s", verdict.verification.message);
    cr_assert(verdict.is_compared);
    cr_assert_eq(verdict.genome_searches_with_hits, GENOME_SEARCHES);
}

Test(hostile, pointer_cycles)
{
    struct numbers *distances = column("tree.distances");
    memset(distances->values, 0, distances->count * sizeof *distances->values);
    expect_refused(take_image(), "cycle");

    /* Two spans that are each other's source. */
    distances = column("tree.distances");
    const uint64_t *starts = column("tree.starts")->values;
    size_t pair[2] = {0};
    size_t found = 0;
    for (size_t span = 0; span < distances->count && found < 2; span++) {
        if (distances->values[span] != 0)
            pair[found++] = span;
    }
    cr_assert_eq(found, 2);
    const uint64_t apart = 4 * (starts[pair[1]] - starts[pair[0]]);
    distances->values[pair[0]] = zigzag(0 - apart);
    distances->values[pair[1]] = zigzag(apart);
    expect_refused(take_image(), "cycle");
}

Test(hostile, a_pointer_past_the_earlier_segments)
{
    struct numbers *distances = column("tree.distances.1");
    const uint64_t both = column("tree.shape")->values[TREE_TEXT_LENGTH] +
                          column("tree.shape.1")->values[TREE_TEXT_LENGTH];
    for (size_t span = 0; span < distances->count; span++)
        distances->values[span] = zigzag(0 - both);
    expect_refused(take_image(), "outside the text");
}

Test(hostile, a_last_byte_that_would_hide_hits_across_an_edge)
{
    column("tree.shape.1")->values[TREE_LAST_BYTE] = 'x';
    cr_assert_eq(judge(take_image()).verification.status, GAMMAFS_ERROR_DAMAGED);
}

Test(hostile, a_segment_that_ends_inside_a_file)
{
    uint64_t length = 0;
    for (const char *const *name =
             (const char *[]){"tree.shape", "tree.shape.1", "tree.shape.2", NULL};
         *name != NULL; name++)
        length += column(*name)->values[TREE_TEXT_LENGTH];
    const int whole = take_image();
    parts_free(&parts);
    parts =
        parts_in_segments(whole, (struct segment_shape[]){{length - 9, 4, 6}, {length, 4, 6}}, 2);
    close(whole);
    cr_assert_eq(judge(take_image()).verification.status, GAMMAFS_ERROR_DAMAGED);
}

/* Otherwise each frame could have a search read all slices, as often as it likes. */
Test(hostile, a_frame_that_lists_slices_again_or_those_of_another)
{
    struct numbers *listed = column(SECTION_FRAME_SLICES);
    memset(listed->values, 0, listed->count * sizeof *listed->values);
    expect_refused(take_image(), "frames do not fit");
    struct numbers *firsts = column(SECTION_FRAME_FIRSTS);
    listed = column(SECTION_FRAME_SLICES);
    firsts->values[1] = listed->count;
    memset(listed->values, 0, listed->count * sizeof *listed->values);
    expect_refused(take_image(), "frames do not fit");
}

Test(hostile, frames_that_are_longer_than_their_literal_bytes)
{
    struct numbers *lengths = column(SECTION_FRAME_LENGTHS);
    for (size_t frame = 0; frame < lengths->count; frame++)
        lengths->values[frame] = power_of_two(FRAME_MAX_SHIFT);
    column("tree.shape")->values[TREE_FRAME_SHIFT] = FRAME_MAX_SHIFT;
    expect_refused(take_image(), "frame is malformed");
}

Test(hostile, a_shared_tree_that_holds_itself)
{
    const struct numbers *kinds = column(SECTION_CATALOG_SLOT_KINDS);
    for (size_t slot = 0; slot < kinds->count; slot++)
        if (kinds->values[slot] == SLOT_DIRECTORY)
            column(SECTION_CATALOG_SLOT_TARGETS)->values[slot] =
                column(SECTION_CATALOG_PIECE_CHILDREN)->count - 1;
    expect_refused(take_image(), "do not form a tree");
}

Test(hostile, directory_loops_of_format_2)
{
    start_from_golden("format_2/tree.gamma");
    for (size_t item = 1; item < parts_find(&sound, "catalog.item_listings")->rows->count; item++) {
        uint64_t *listings = column("catalog.item_listings")->values;
        if (listings[item] == 0)
            continue;
        listings[item] = listings[0];
        expect_refused(take_image(), "do not form a tree");
    }
    column("catalog.item_offsets")->values[1] = 0;
    expect_refused(take_image(), "out of order");
}

/* The tries only propose, so no value in them is wrong. */
static bool is_trie(const char *name)
{
    return strstr(name, ".slots") != NULL || strstr(name, ".nodes") != NULL;
}

/* The grown sample has two layers, and only the state of the newest counts. */
static bool is_outdated(const char *name)
{
    return sound.layer_count > 1 &&
           (strcmp(name, SECTION_CATALOG_SUMMARY) == 0 || strcmp(name, SECTION_CATALOG_TOPS) == 0);
}

/* Nothing contradicts a time, an unused value, a loose bound, or a lineless stretch's width. */
static bool takes_any_value(const char *name)
{
    return is_trie(name) || is_outdated(name) || strcmp(name, "catalog.seconds") == 0 ||
           (strstr(name, "catalog.batch_") != NULL && strcmp(name, "catalog.batch_serials") != 0) ||
           strcmp(name, "catalog.details") == 0 || strcmp(name, "catalog.xattr_ends") == 0 ||
           strcmp(name, "contents.surplus") == 0 || strcmp(name, "fasta.letters") == 0 ||
           strcmp(name, "fasta.stretch.width") == 0 || strcmp(name, "contents.shared_ends") == 0;
}

/* For the sections whose names have `part` in them. */
static void try_huge_numbers(const char *part)
{
    for (size_t number = 0; number < sound.count; number++) {
        const struct part *section = &sound.sections[number];
        if (section->kind != SECTION_NUMBERS || section->rows->count == 0 ||
            strstr(section->name, part) == NULL)
            continue;
        const size_t index = section->rows->count / 3;
        column(section->name)->values[index] = number % 2 == 0 ? UINT64_MAX : power_of_two(47);
        const struct verdict verdict = judge(take_image());
        cr_expect(takes_any_value(section->name) ||
                      verdict.verification.status == GAMMAFS_ERROR_DAMAGED,
                  "%s: '%s'", section->name, verdict.verification.message);
    }
}

Test(hostile, a_huge_number_in_any_column)
{
    try_huge_numbers("");
}

Test(hostile, a_huge_number_in_the_catalog_of_format_2)
{
    start_from_golden("format_2/history.gamma");
    try_huge_numbers("catalog.");
}

Test(hostile, any_section_cut_short)
{
    for (size_t number = 0; number < sound.count; number++) {
        const struct part *section = &sound.sections[number];
        if (section->row_count == 0 || section->rows->count == 0 ||
            strstr(section->name, "tree.attractor") != NULL || is_outdated(section->name))
            continue;
        column(section->name)->count /= 2;
        const struct verdict verdict = judge(take_image());
        cr_expect(is_trie(section->name) || verdict.verification.status == GAMMAFS_ERROR_DAMAGED,
                  "%s: '%s'", section->name, verdict.verification.message);
    }
}

/* Gives the status of an add to the changed parts. If it succeeds, the image must be sound. */
static gammafs_status add_to(int descriptor)
{
    struct buffer bytes = read_whole(descriptor);
    scratch_write("added.gamma", bytes.bytes, bytes.length);
    buffer_free(&bytes);
    gammafs_error error;
    if (gammafs_add("added.gamma", &(gammafs_source){.path = "update"}, "v3",
                    &(gammafs_pack_options){.threads = 1}, NULL, &error) != GAMMAFS_OK)
        return error.status;
    const struct verdict verdict = judge(open("added.gamma", O_RDONLY | O_CLOEXEC));
    cr_assert_not(failed(&verdict.verification), "%s", verdict.verification.message);
    return GAMMAFS_OK;
}

static void expect_add_and_verify_refuse(const char *change)
{
    const int descriptor = take_image();
    cr_assert_eq(add_to(descriptor), GAMMAFS_ERROR_DAMAGED, "added despite %s", change);
    cr_assert_eq(judge(descriptor).verification.status, GAMMAFS_ERROR_DAMAGED,
                 "verified despite %s", change);
}

/* Repeats the last value of each column whose name has this start, except a column of firsts. */
static void add_a_row(const char *start)
{
    gammafs_error error = {0};
    for (struct part *section = parts.sections; section < parts.sections + parts.count; section++) {
        struct numbers *row = section->rows;
        if (strncmp(section->name, start, strlen(start)) == 0 &&
            strstr(section->name, ".firsts") == NULL)
            cr_assert(numbers_push(row, row->values[row->count - 1], &error));
    }
}

Test(hostile, rows_past_the_last_layout)
{
    static const char *const tables[] = {"fasta.stretch.", "fasta.record.", "fasta.case.",
                                         "fasta.moved.", SECTION_UTF16_UNITS};
    sample_widen_update();
    const int unchanged = take_image();
    cr_assert_eq(add_to(unchanged), GAMMAFS_OK);
    close(unchanged);
    for (size_t index = 0; index < sizeof tables / sizeof *tables; index++) {
        add_a_row(tables[index]);
        expect_add_and_verify_refuse(tables[index]);
    }
}

Test(hostile, a_column_without_those_that_go_with_it)
{
    static const char *const names[] = {SECTION_UTF16_ORDERS, SECTION_HOLES_STUBS};
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        parts_find(&parts, names[index])->name[0] = 'x';
        expect_add_and_verify_refuse(names[index]);
    }
}

Test(hostile, a_leaf_length_that_no_writer_takes)
{
    column(SECTION_CATALOG_SUMMARY ".1")->values[SUMMARY_REQUESTED_LEAF] = 3;
    expect_add_and_verify_refuse("a leaf of 3 bytes");
}

Test(hostile, letters_that_would_hide_primer_hits)
{
    column("fasta.letters")->values[0] &= ~power_of_two('T' - 'A');
    cr_assert_eq(judge(take_image()).verification.status, GAMMAFS_ERROR_DAMAGED);
}

Test(hostile, huge_declared_contents)
{
    column("tree.shape")->values[TREE_TEXT_LENGTH] = power_of_two(47);
    expect_refused(take_image(), "tree");
    column(SECTION_CATALOG_SUMMARY ".1")->values[SUMMARY_ENTRIES] = CATALOG_MAX_ENTRIES;
    column(SECTION_CATALOG_TOPS ".1")->values[TOP_ENTRIES] = CATALOG_MAX_ENTRIES;
    expect_refused(take_image(), "");
    struct numbers *surplus = column(SECTION_CONTENTS_SURPLUS);
    for (size_t index = 0; index < surplus->count; index++)
        surplus->values[index] = power_of_two(40);
    expect_refused(take_image(), "");
    start_from_golden("format_2/history.gamma");
    column(SECTION_CATALOG_SUMMARY)->values[SUMMARY_ENTRIES] = CATALOG_MAX_ENTRIES;
    expect_refused(take_image(), "shared trees are out of order");
    /* Without shared trees, each entry needs a row. */
    start_from_golden("format_2/tree.gamma");
    column(SECTION_CATALOG_SUMMARY)->values[SUMMARY_ENTRIES] = CATALOG_MAX_ENTRIES;
    expect_refused(take_image(), "counts disagree");
}

/* `width` is that of the field, which is little-endian. */
static void expect_field_refused(size_t offset, size_t width, uint64_t value, const char *cause)
{
    const int descriptor = take_image();
    struct buffer image = read_whole(descriptor);
    close(descriptor);
    memcpy(image.bytes + offset, &(little_64){htole64(value)}, width);
    reseal(&image);
    expect_refused(write_whole(&image), cause);
    buffer_free(&image);
}

#define FIELD(start, type, field) (start) + offsetof(type, field), sizeof((type *)NULL)->field

Test(hostile, huge_declared_tables_of_format_2)
{
    static const struct {
        size_t offset;
        size_t width;
        uint64_t value;
        const char *cause;
    } rows[] = {
        {FIELD(0, struct disk_header, section_count), UINT32_MAX, "impossible sizes"},
        {FIELD(0, struct disk_header, image_bytes), UINT64_MAX, "impossible sizes"},
        {FIELD(0, struct disk_header, image_bytes), UINT64_C(1) << 47, "add up"},
        {FIELD(0, struct disk_header, chunk_count), UINT64_C(1) << 40, "impossible"},
        {FIELD(sizeof(struct disk_header), struct disk_section, count), UINT64_MAX, "malformed"},
        {FIELD(sizeof(struct disk_header), struct disk_section, stored_bytes), UINT64_MAX,
         "malformed"},
    };
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
        parts.version = 2;
        expect_field_refused(rows[row].offset, rows[row].width, rows[row].value, rows[row].cause);
    }
}

Test(hostile, huge_declared_commits_and_parts)
{
    const size_t slot = sizeof(struct disk_header);
    const size_t part = FIRST_COMMIT_OFFSET + COMMIT_RECORD_BYTES;
    static const char *const malformed = "table of parts is malformed";
    const struct {
        size_t offset;
        size_t width;
        uint64_t value;
        const char *cause;
    } rows[] = {
        {FIELD(slot, struct disk_commit, part_count), UINT32_MAX, "impossible sizes"},
        {FIELD(slot, struct disk_commit, data_bytes), 0, "impossible sizes"},
        {FIELD(slot, struct disk_commit, start), power_of_two(47), "cut short"},
        {FIELD(part, struct disk_part, kind), 2, malformed},
        {FIELD(part, struct disk_part, head_offset), UINT64_MAX, malformed},
        {FIELD(part, struct disk_part, head_bytes), UINT32_MAX, malformed},
        {FIELD(part, struct disk_part, chunk_count), UINT64_MAX, malformed},
        {FIELD(part, struct disk_part, body_offset), UINT64_MAX - 7, malformed},
        {FIELD(part, struct disk_part, body_bytes), UINT64_MAX, malformed},
        {FIELD(part, struct disk_part, body_bytes), 1, "add up"},
    };
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
        /* One layer means one commit, whose table starts the file. */
        parts_free(&parts);
        parts = parts_of_folder("source", 0, 0);
        expect_field_refused(rows[row].offset, rows[row].width, rows[row].value, rows[row].cause);
    }
}

/* Gives every entry called `old` the name `name`, of any bytes. */
static void rename_entries(const char *old, gammafs_bytes name)
{
    struct numbers *starts = column(SECTION_CATALOG_NAME_STARTS);
    struct numbers *bytes = column(SECTION_CATALOG_NAME_BYTES);
    struct numbers renamed = {0};
    gammafs_error error = {0};
    const uint64_t number = find_name(old);
    for (size_t index = 0, start = 0; index + 1 < starts->count; index++) {
        const size_t length = starts->values[index + 1] - start;
        const bool matches = index == number;
        for (size_t offset = 0; offset < (matches ? name.length : length); offset++)
            numbers_push(&renamed, matches ? name.bytes[offset] : bytes->values[start + offset],
                         &error);
        start += length;
        starts->values[index + 1] = renamed.count;
    }
    cr_assert(!failed(&error));
    numbers_free(bytes);
    *bytes = renamed;
}

static size_t count_matches(const char *pattern)
{
    glob_t found = {0};
    const size_t count = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

/* Extracts to around/target, which must stay alone in its folder. */
static gammafs_status extract_in_bounds(int descriptor, bool overwrite)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    mkdir("around", 0755);
    cr_assert_eq(gammafs_open_descriptor(descriptor, "hostile.gamma", NULL, &image, &error), 0);
    gammafs_extract(image, "around/target", &(gammafs_extract_options){.overwrite = overwrite},
                    &error);
    gammafs_close(image);
    cr_assert_eq(count_matches("around/*"), 1, "a file was written outside the target");
    cr_assert_gt(count_matches("around/target/*"), 0, "nothing was saved: %s", error.message);
    return error.status;
}

Test(hostile, names_that_lead_elsewhere)
{
    char absolute[PATH_MAX];
    char too_long[GAMMAFS_MAX_NAME + 2] = "";
    cr_assert_not_null(getcwd(absolute, sizeof absolute / 2));
    memcpy(absolute + strlen(absolute), "/around/escaped", sizeof "/around/escaped");
    memset(too_long, 'x', sizeof too_long - 1);
    const gammafs_bytes names[] = {
        bytes_of(".."),     bytes_of("."),      bytes_of(""),       bytes_of("../escaped"),
        bytes_of("v1/src"), bytes_of(absolute), bytes_of(too_long), {(const uint8_t *)"..\0x", 4}};
    for (size_t index = 0; index < 2 * sizeof names / sizeof *names; index++) {
        rename_entries(index % 2 == 0 ? "v2" : "pipe", names[index / 2]);
        const int descriptor = take_image();
        cr_assert_eq(extract_in_bounds(descriptor, true), GAMMAFS_ERROR_DAMAGED, "case %zu", index);
        expect_refused(descriptor, "illegal name");
    }
}

Test(hostile, a_ref_or_a_message_without_its_snapshot)
{
    static const char newest[] = "000004-8c58b194ea85";
    start_from_golden("format_3/branches.gamma");
    const uint64_t target =
        find_string(SECTION_CATALOG_VALUE_STARTS, SECTION_CATALOG_VALUE_BYTES, newest);
    column(SECTION_CATALOG_VALUE_BYTES)
        ->values[column(SECTION_CATALOG_VALUE_STARTS)->values[target]] = '9';
    expect_refused(take_image(), "a ref leads to no snapshot");

    const struct numbers *names = column(SECTION_CATALOG_SLOT_NAMES);
    for (size_t slot = 0; slot < names->count; slot++)
        if (names->values[slot] == find_name(newest) &&
            column(SECTION_CATALOG_SLOT_KINDS)->values[slot] == SLOT_FILE)
            names->values[slot] = find_name("HEAD");
    cr_assert_eq(judge(take_image()).verification.status, GAMMAFS_ERROR_DAMAGED);
}

Test(hostile, a_symlink_and_a_folder_of_one_name)
{
    cr_assert_eq(symlink("..", "source/up"), 0);
    parts_free(&parts);
    parts = parts_of_folder("source", 0, 0);
    rename_entries("v2", bytes_of("up"));
    const int descriptor = take_image();
    cr_assert_neq(extract_in_bounds(descriptor, false), GAMMAFS_OK);
    extract_in_bounds(descriptor, true);
    cr_assert_eq(judge(descriptor).verification.status, GAMMAFS_ERROR_DAMAGED);
}
