/* Names and layouts are quick to read, so they choose the few files whose text is worth reading. */
#include "view/notes/odd_files.h"

#include "support/bits.h"

#include <stdlib.h>

/* These are choices, which the section "Notes" of docs/sequences.md states. */
enum {
    MOST_OTHER_FILES = 16384,
    /* A look into a large file costs about a frame, while small files share one. */
    FRAME_BYTES = 64 << 10,
    MOST_READ_BYTES = 128 * FRAME_BYTES,
    MOST_LAYOUT_ROWS = 1 << 20,
    MOST_ODD_LINES = 256,
    MOST_OPENINGS = 32,
    MOST_OPENINGS_OF_SMALL_TEXT = 2048,
    /* The opening of a longer file is read only where its layout shows no wrapped line. */
    VIRAL_GENOME_BYTES = 32 << 10
};

static void keep_first(gammafs_entry *example, gammafs_entry entry)
{
    if (*example == GAMMAFS_ROOT || entry < *example)
        *example = entry;
}

/* In the order of the text, equal files are neighbours, and so are those that share a frame. */
static int compare_places(const void *first, const void *second)
{
    const struct sampled_file *one = first;
    const struct sampled_file *other = second;
    if (one->content.text_start != other->content.text_start)
        return one->content.text_start < other->content.text_start ? -1 : 1;
    return (one->entry > other->entry) - (one->entry < other->entry);
}

/* Reads the files whose names suggest a kind, or else all the others. */
static void read_files(const struct gammafs_image *image, const struct file_sample *sample,
                       bool with_telling_names, struct other_files *others, gammafs_error *error)
{
    uint64_t read_bytes = 0;
    for (size_t index = 0; index < sample->count && !failed(error); index++) {
        const struct sampled_file *file = &sample->files[index];
        if (index > 0 && file->content.text_start == file[-1].content.text_start)
            continue;
        const enum file_kind guess = file_kind_guess(image, file->entry, error);
        if ((guess != FILE_OTHER) != with_telling_names)
            continue;
        /* Once a file has proved a suffix true, the suffix is believed. */
        if (with_telling_names && others->examples[guess] != GAMMAFS_ROOT &&
            others->examples[guess] < file->entry)
            continue;
        if (read_bytes >= MOST_READ_BYTES) {
            others->has_unread = true;
            return;
        }
        read_bytes += minimum(file->content.size, FRAME_BYTES);
        keep_first(&others->examples[file_kind_of(image, file, error)], file->entry);
    }
}

bool find_other_files(struct scope *scope, struct other_files *others, gammafs_error *error)
{
    struct file_sample sample;
    if (file_sample_draw(scope, SAMPLE_PLAIN, MOST_OTHER_FILES, &sample, error) &&
        sample.count > 0) {
        qsort(sample.files, sample.count, sizeof *sample.files, compare_places);
        others->has_unread = sample.is_partial;
        read_files(scope->image, &sample, true, others, error);
        read_files(scope->image, &sample, false, others, error);
    }
    free(sample.files);
    return !failed(error);
}

static void inspect_layouts(struct scope *scope, gammafs_entry examples[MISREADINGS],
                            gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    struct odd_line_budget budget = {.rows_left = MOST_LAYOUT_ROWS, .lines_left = MOST_ODD_LINES};
    uint64_t files_left = image->transform->count;
    for (uint64_t content = 0; content < contents_count(image->contents) && files_left > 0 &&
                               budget.rows_left > 0 && budget.lines_left > 0 && !failed(error);
         content++) {
        const uint64_t number = content_transformed_number(image->contents, content, error);
        if (number == CONTENT_NONE)
            continue;
        files_left--;
        struct sampled_file file;
        if (fasta_has_odd_line(image->transform, number, &budget, error) &&
            file_of_content(scope, content, &file, error))
            keep_first(&examples[fasta_read_odd_lines(&file.content, &budget, error)], file.entry);
    }
}

bool find_misread_files(struct scope *scope, gammafs_entry examples[MISREADINGS],
                        gammafs_error *error)
{
    inspect_layouts(scope, examples, error);
    const bool is_small = text_index_length(scope->image->index) <= MOST_READ_BYTES;
    struct file_sample sample;
    file_sample_draw(scope, SAMPLE_SEQUENCES,
                     is_small ? MOST_OPENINGS_OF_SMALL_TEXT : MOST_OPENINGS, &sample, error);
    for (size_t index = 0; index < sample.count && !failed(error); index++) {
        const struct content *content = &sample.files[index].content;
        if (content->size <= VIRAL_GENOME_BYTES || content->size == content->text_length)
            keep_first(&examples[fasta_read_opening(content, error)], sample.files[index].entry);
    }
    free(sample.files);
    return !failed(error);
}
