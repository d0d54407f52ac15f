/* Checks what no single read can: that the catalog's parts agree with each other and the text. */
#include "catalog/reader.h"
#include "content/contents.h"
#include "fasta/flips.h"
#include "image/image.h"
#include "text_index/text_index.h"

#include <stdlib.h>
#include <sys/stat.h>

struct tally {
    uint64_t files;
    uint64_t bytes;
    uint64_t files_with_content;
    bool private_entries;
    struct numbers linked; /* for each entry that has hard links, the row of the first */
};

static bool verify_names(const struct catalog *catalog, gammafs_error *error)
{
    gammafs_bytes previous = catalog_bytes_of("");
    for (uint64_t number = 0; number + 1 < catalog->names.starts.count; number++) {
        gammafs_bytes name;
        if (!catalog_name_at(catalog, number, &name, error))
            return false;
        if (catalog_compare_names(previous, name) >= 0)
            return fail_damaged(error, catalog->container, "the names are out of order");
        previous = name;
    }
    return true;
}

static bool verify_directory(const struct catalog *catalog, gammafs_entry entry, uint32_t links,
                             gammafs_error *error)
{
    struct place place;
    if (!place_find(catalog, entry, &place, error))
        return false;
    const bool is_anchor = place.piece != PIECE_NONE;
    uint64_t directories = is_anchor ? piece_directories(catalog, place.piece, error) : 0;
    uint64_t least_name = 0;
    for (uint64_t index = 0; !is_anchor && index < place.children && !failed(error); index++) {
        const uint64_t item = place.first_child_item + index;
        const uint64_t name = column_get(&catalog->items[ITEM_NAME], item, error);
        if (name < least_name || name >= catalog->names.starts.count - 1)
            return fail_damaged(error, catalog->container, "a directory is out of order");
        least_name = name + 1;
        directories += column_get(&catalog->items[ITEM_LISTING], item, error) != 0;
    }
    if (links != 2 + directories)
        return fail_damaged(error, catalog->container, "a directory has a wrong link count");
    return !failed(error);
}

static bool verify_xattrs(const gammafs_image *image, gammafs_entry entry, uint32_t count,
                          struct tally *tally, gammafs_error *error)
{
    gammafs_bytes previous = catalog_bytes_of("");
    for (uint32_t index = 0; index < count; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        if (gammafs_get_xattr(image, entry, index, &name, &value, error) != GAMMAFS_OK)
            return false;
        if (catalog_compare_bytes(previous, name) >= 0)
            return fail_damaged(error, image->container, "extended attributes are out of order");
        tally->private_entries |= catalog_xattr_is_private(name);
        previous = name;
    }
    return true;
}

static bool verify_link(const struct catalog *catalog, uint64_t row, uint64_t first_row,
                        gammafs_error *error)
{
    static const enum entry_column shared[] = {ENTRY_SECONDS, ENTRY_NANOSECONDS, ENTRY_USER,
                                               ENTRY_GROUP,   ENTRY_LINKS,       ENTRY_DETAIL};
    for (size_t index = 0; index < sizeof shared / sizeof *shared; index++) {
        const struct column *column = &catalog->entries[shared[index]];
        if (column_get(column, row, error) != column_get(column, first_row, error))
            return fail_damaged(error, catalog->container, "a hard link differs from its file");
    }
    return !failed(error);
}

static bool verify_row(const gammafs_image *image, uint64_t row, struct tally *tally,
                       gammafs_error *error)
{
    const gammafs_entry entry = catalog_row_entry(image->catalog, row);
    gammafs_stat stat;
    if (gammafs_get_stat(image, entry, &stat, error) != GAMMAFS_OK ||
        !verify_xattrs(image, entry, stat.xattrs, tally, error))
        return false;
    tally->private_entries |= catalog_mode_is_private(stat.mode);
    if (S_ISREG(stat.mode)) {
        tally->files++;
        tally->bytes += stat.size;
        tally->files_with_content += stat.size > 0;
    } else if (catalog_row_content(image->catalog, row, error) != CONTENT_NONE) {
        return fail_damaged(error, image->container, "an entry that is no file has content");
    }
    if (failed(error))
        return false;
    if (S_ISDIR(stat.mode))
        return verify_directory(image->catalog, entry, stat.links, error);
    const uint64_t first_row = catalog_rows_before(image->catalog, stat.inode);
    return (stat.links == 1 && stat.inode == entry) ||
           (verify_link(image->catalog, row, first_row, error) &&
            numbers_push(&tally->linked, first_row, error));
}

static bool verify_shared_trees(const gammafs_image *image, struct tally *tally,
                                gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    const uint64_t contents = contents_count(image->contents);
    if (!catalog_verify_pieces(catalog, contents, error) ||
        !catalog_verify_referrers(catalog, contents, error))
        return false;
    struct file_totals *totals = catalog_total_pieces(catalog, image->contents, error);
    if (totals == NULL)
        return false;
    for (uint64_t number = 0; number < catalog_anchor_count(catalog); number++) {
        tally->files += totals[catalog_anchor(catalog, number).piece].files;
        tally->bytes += totals[catalog_anchor(catalog, number).piece].bytes;
    }
    free(totals);
    return true;
}

/* Some file has the content, and it is known to be in a shared tree exactly if it is. */
static bool is_held(const gammafs_image *image, uint64_t content, bool has_row,
                    gammafs_error *error)
{
    const uint64_t pieces = catalog_piece_count(image->catalog);
    uint64_t first = 0;
    uint64_t end = 0;
    return (pieces == 0 || referrers_of(image->catalog, pieces + content, &first, &end, error)) &&
           (first < end) == (content_shared_end(image->contents, content, error) != 0) &&
           (has_row || first < end);
}

static bool verify_link_counts(const struct catalog *catalog, struct numbers *linked,
                               gammafs_error *error)
{
    if (!numbers_sort(linked->values, linked->count, error))
        return false;
    for (size_t first = 0, end = 0; first < linked->count; first = end) {
        while (end < linked->count && linked->values[end] == linked->values[first])
            end++;
        if (column_get(&catalog->entries[ENTRY_LINKS], linked->values[first], error) != end - first)
            return fail_damaged(error, catalog->container, "a file has a wrong link count");
    }
    return true;
}

/* The contents tile the text, and their files are exactly the entries that name them. */
static bool verify_files(const gammafs_image *image, uint64_t files, gammafs_error *error)
{
    uint64_t position = 0;
    uint64_t index = 0;
    bool agree = true;
    for (uint64_t number = 0; agree && number < contents_count(image->contents); number++) {
        struct content content;
        uint64_t first = 0;
        uint64_t end = 0;
        if (!content_get(image->contents, number, &content, error) ||
            !content_files(image->contents, number, &first, &end, error))
            return false;
        agree = content.text_start == position && first == index &&
                is_held(image, number, first < end, error);
        position += content.text_length + 1;
        for (gammafs_entry previous = GAMMAFS_ROOT; agree && index < end; index++) {
            const gammafs_entry file = content_file(image->contents, index, error);
            const uint64_t row = catalog_rows_before(image->catalog, file);
            agree = file > previous && catalog_row_entry(image->catalog, row) == file &&
                    catalog_row_content(image->catalog, row, error) == number;
            previous = file;
        }
    }
    if (!agree || index != files || position != text_index_length(image->index))
        return fail_damaged(error, image->container, "the files and their entries disagree");
    return true;
}

struct text_check {
    const gammafs_image *image;
    const struct job *job;
};

/* Reads one content, to check its newline samples, its binary flag and its separator. */
/* Also checks that each row of the table belongs to a content. */
static bool verify_holes(const gammafs_image *image, const struct job *job, gammafs_error *error)
{
    const uint64_t rows = contents_hole_count(image->contents);
    uint64_t next = 0;
    bool agree = true;
    for (uint64_t number = 0; rows > 0 && number < contents_count(image->contents); number++) {
        struct content content;
        if (!content_get(image->contents, number, &content, error))
            return false;
        agree &= content.holes.count == 0 || content.holes.first == next;
        next += content.holes.count;
        for (uint64_t index = 0; agree && index < content.holes.count; index++) {
            const struct hole hole = hole_get(&content.holes, index, error);
            uint8_t stub[HOLE_STUB_BYTES];
            if (failed(error) || !job_continues(job, error) ||
                !text_index_extract(image->index, content.text_start + hole.start - hole.shift,
                                    sizeof stub, stub, error))
                return false;
            agree = image->kernels->count_byte(stub, sizeof stub, 0) == sizeof stub;
        }
    }
    return (agree && next == rows) ||
           fail_damaged(error, image->container, "the holes differ from the text");
}

static bool verify_text(void *context, uint64_t number, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct text_check *check = context;
    const gammafs_image *image = check->image;
    struct content content;
    if (!content_get(image->contents, number, &content, error))
        return false;
    uint8_t bytes[NEWLINE_SAMPLE_BYTES];
    const uint64_t separator = content.text_start + content.text_length;
    if (!text_index_extract(image->index, separator, 1, bytes, error))
        return false;
    bool agree = bytes[0] == TEXT_SEPARATOR;
    bool binary = false;
    uint64_t newlines = 0;
    uint64_t position = content.text_start;
    while (content.transform == NULL && position <= separator) {
        const uint64_t sample = position / NEWLINE_SAMPLE_BYTES;
        const uint64_t next = (sample + 1) * NEWLINE_SAMPLE_BYTES;
        const size_t length = minimum(next, separator) - position;
        if (position % NEWLINE_SAMPLE_BYTES == 0)
            agree &= contents_newline_sample(image->contents, sample, error) == newlines;
        if (!job_continues(check->job, error) ||
            !text_index_extract(image->index, position, length, bytes, error))
            return false;
        newlines += image->kernels->count_byte(bytes, length, '\n');
        binary |= memchr(bytes, '\0', length) != NULL;
        position = next;
    }
    if (!agree || (content.transform == NULL && binary != content.binary))
        return fail_damaged(error, image->container, "a file's description differs from its text");
    const struct transform *transform =
        content.transform != NULL ? content.transform : content.recoding;
    return !failed(error) &&
           (transform == NULL || transform->functions->verify(&content, check->job, error));
}

static bool verify_summary(const gammafs_image *image, const struct tally *tally,
                           gammafs_error *error)
{
    gammafs_info info;
    catalog_describe(image->catalog, &info);
    if (info.files != tally->files || info.bytes != tally->bytes ||
        info.has_private_entries != tally->private_entries)
        return fail_damaged(error, image->container, "the catalog's summary is wrong");
    return true;
}

/* The gram map has no line across the end of a segment, and `add` keeps whole contents. */
static bool verify_segment_ends(const gammafs_image *image, gammafs_error *error)
{
    for (const struct gamma_tree *tree = image->index->tree; tree != NULL && tree->start > 0;
         tree = tree->earlier) {
        const uint64_t number = content_at(image->contents, tree->start - 1, 0, error);
        struct content last;
        if (failed(error) || !content_get(image->contents, number, &last, error))
            return false;
        if (last.text_start + last.text_length + 1 != tree->start)
            return fail_damaged(error, image->container, "a segment ends inside a file");
    }
    return true;
}

bool image_verify_entries(const struct gammafs_image *image, const struct job *job,
                          gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    struct tally tally = {0};
    struct text_check check = {image, job};
    if (image->transform->count + image->recoding->count > contents_count(image->contents))
        return fail_damaged(error, image->container, "it has more layouts than files");
    bool sound = verify_names(catalog, error) && verify_shared_trees(image, &tally, error);
    for (uint64_t row = 0; sound && row < catalog_row_count(catalog); row++)
        sound = job_continues(job, error) && verify_row(image, row, &tally, error);
    sound = sound && verify_summary(image, &tally, error) &&
            verify_link_counts(catalog, &tally.linked, error) &&
            verify_files(image, tally.files_with_content, error) &&
            verify_segment_ends(image, error) && verify_holes(image, job, error) &&
            flips_verify(image->transform, image->contents, job, error) &&
            job_run(job, contents_count(image->contents), verify_text, &check, error);
    numbers_free(&tally.linked);
    return sound;
}
