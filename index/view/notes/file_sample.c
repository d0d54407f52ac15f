/* Draws files at even steps: from the entries of a scope, or from the image's distinct files. */
#include "view/notes/file_sample.h"

#include "content/transform.h"
#include "support/bits.h"

enum {
    /* Bounds the hunt for a few FASTA files among many others. A probe reads one number. */
    MOST_PROBES = 2048,
    /* Equal files mostly have equal names, so filters that refuse a few would refuse all. */
    MOST_SAMPLED_FILES = 9
};

struct drawing {
    struct scope *scope;
    const struct contents *contents;
    bool wants_sequences;
    size_t most;
    struct file_sample *sample;
};

/* Picks a place in the step from `start`. Places vary, since kinds of files often alternate. */
static uint64_t place_in_step(uint64_t start, uint64_t step, uint64_t end)
{
    const uint64_t places = minimum(step, end - start);
    return places < 2 ? start : start + mix(start) % places;
}

static bool is_narrow(const struct scope *scope)
{
    return scope->base != GAMMAFS_ROOT || scope_is_narrowed(scope);
}

static bool is_wanted(const struct drawing *drawing, uint64_t content, gammafs_error *error)
{
    return (content_transformed_number(drawing->contents, content, error) != CONTENT_NONE) ==
           drawing->wants_sequences;
}

static bool goes_on(const struct drawing *drawing, const gammafs_error *error)
{
    return drawing->sample->count < drawing->most && !failed(error);
}

static void add_file(const struct drawing *drawing, gammafs_entry entry, uint64_t content,
                     gammafs_error *error)
{
    struct sampled_file *file = &drawing->sample->files[drawing->sample->count];
    file->entry = entry;
    drawing->sample->count += content_get(drawing->contents, content, &file->content, error);
}

static void draw_entries(const struct drawing *drawing, gammafs_error *error)
{
    struct scope *scope = drawing->scope;
    const uint64_t step = divide_up(scope->entries, drawing->most);
    drawing->sample->is_partial = step > 1;
    /* The steps go over the ranges as if there were no gaps between them. */
    const uint64_t end = scope->first + scope->entries;
    const struct entry_range *range = scope->ranges;
    uint64_t gaps = 0;
    for (uint64_t start = scope->first; start < end && goes_on(drawing, error); start += step) {
        const uint64_t place = place_in_step(start, step, end);
        for (; place + gaps >= range->end; range++)
            gaps += range[1].first - range->end;
        const gammafs_entry entry = place + gaps;
        const uint64_t content = catalog_content(scope->image->catalog, entry, error);
        if (content != CONTENT_NONE && is_wanted(drawing, content, error) &&
            scope_admits(scope, entry, error))
            add_file(drawing, entry, content, error);
    }
}

/* Adds the content under the first of `most` names that the scope has and admits, if any. */
static bool try_names(const struct drawing *drawing, uint64_t content, size_t most,
                      gammafs_error *error)
{
    struct scope *scope = drawing->scope;
    gammafs_entry files[MOST_SAMPLED_FILES];
    const size_t count =
        catalog_sample_files(scope->image->catalog, content, scope->first, files, most, error);
    for (size_t index = 0; index < count && !failed(error); index++) {
        const gammafs_entry entry = files[index];
        if (entry < scope->end && scope_next_entry(scope, entry) == entry &&
            scope_admits(scope, entry, error)) {
            add_file(drawing, entry, content, error);
            return true;
        }
    }
    return false;
}

/* Each name costs a climb through the catalog, and the first mostly serves. */
static void add_content(const struct drawing *drawing, uint64_t content, gammafs_error *error)
{
    if (!try_names(drawing, content, 1, error))
        try_names(drawing, content, MOST_SAMPLED_FILES, error);
}

bool file_of_content(struct scope *scope, uint64_t content, struct sampled_file *file,
                     gammafs_error *error)
{
    struct file_sample sample = {.files = file};
    const struct drawing drawing = {
        .scope = scope, .contents = scope->image->contents, .sample = &sample};
    add_content(&drawing, content, error);
    return sample.count > 0;
}

/*
 * The first content from `content` on that is not FASTA, or the count of contents. FASTA contents
 * are numbered in order, so where their numbers keep pace, nothing else lies between two.
 */
static uint64_t skip_transformed(const struct contents *contents, uint64_t content,
                                 gammafs_error *error)
{
    const uint64_t number = content_transformed_number(contents, content, error);
    if (number == CONTENT_NONE)
        return content;
    uint64_t low = content + 1;
    for (uint64_t high = contents_count(contents); low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        if (content_transformed_number(contents, middle, error) == number + (middle - content))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void draw_contents(const struct drawing *drawing, uint64_t available, gammafs_error *error)
{
    const uint64_t count = contents_count(drawing->contents);
    uint64_t step = drawing->wants_sequences ? divide_up(count, MOST_PROBES) : 1;
    drawing->sample->is_partial = step > 1 || available > drawing->most;
    if (available > drawing->most)
        step = divide_up(count, drawing->most);
    for (uint64_t start = 0; start < count && goes_on(drawing, error);) {
        uint64_t content = place_in_step(start, step, count);
        if (!drawing->wants_sequences)
            content = skip_transformed(drawing->contents, content, error);
        if (content < count && is_wanted(drawing, content, error))
            add_content(drawing, content, error);
        start = maximum(start + step, content + 1);
    }
}

bool file_sample_draw(struct scope *scope, enum sampled_files wanted, size_t most,
                      struct file_sample *sample, gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    const struct drawing drawing = {scope, image->contents, wanted == SAMPLE_SEQUENCES, most,
                                    sample};
    const uint64_t available =
        drawing.wants_sequences ? image->transform->count
                                : excess(contents_count(image->contents), image->transform->count);
    *sample = (struct file_sample){0};
    if (available == 0)
        return true;
    sample->files = allocate(most, sizeof *sample->files, error);
    if (sample->files == NULL)
        return false;
    /* Where subtrees repeat, catalog_sample_files() may find no file inside a part of the image. */
    const bool contents_may_miss_scope =
        available > most || catalog_subtree_count(image->catalog) > 0;
    if (scope->entries <= most || (is_narrow(scope) && contents_may_miss_scope))
        draw_entries(&drawing, error);
    else
        draw_contents(&drawing, available, error);
    return !failed(error);
}
