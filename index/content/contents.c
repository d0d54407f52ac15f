/* Reads the columns of the contents, and the bytes of a content through its transform. */
#include "content/contents.h"

#include "support/bits.h"
#include "text_index/text_index.h"

#include <stdlib.h>

const struct hash_table content_hashes = {SECTION_CONTENTS_HASHES, SECTION_CONTENTS_ORDER,
                                          CONTENT_HASH_MASK};

struct contents {
    struct container *container;
    const struct text_index *index;
    const struct transform *transform;
    const struct transform *recoding;
    uint64_t count;
    uint64_t text_length;
    struct column starts;
    struct column kinds;
    struct column surplus;
    struct column hashes;
    struct column newlines;
    struct hole_columns holes; /* empty without any */
};

static bool check_counts(const struct contents *contents, gammafs_error *error)
{
    const uint64_t count = contents->count;
    if (count > contents->text_length || (count == 0 && contents->text_length > 0) ||
        contents->starts.count != count + 1 || contents->surplus.count != count ||
        contents->hashes.count != count ||
        contents->holes.stubs.count != contents->holes.ends.count ||
        contents->newlines.count != divide_up(contents->text_length, NEWLINE_SAMPLE_BYTES))
        return fail_damaged(error, contents->container, "the counts of the contents disagree");
    return true;
}

struct contents *contents_open(struct section_group sections, const struct text_index *index,
                               const struct transform *transform, const struct transform *recoding,
                               gammafs_error *error)
{
    struct contents *contents = allocate_zeroed(1, sizeof *contents, error);
    if (contents == NULL)
        return NULL;
    contents->container = sections.container;
    contents->index = index;
    contents->transform = transform;
    contents->recoding = recoding;
    contents->text_length = text_index_length(index);
    const bool has_holes = group_has_section(sections, SECTION_HOLES_STUBS) ||
                           group_has_section(sections, SECTION_HOLES_ENDS);
    const bool opened =
        group_numbers(sections, SECTION_CONTENTS_STARTS, &contents->starts, error) &&
        group_numbers(sections, SECTION_CONTENTS_KINDS, &contents->kinds, error) &&
        group_numbers(sections, SECTION_CONTENTS_SURPLUS, &contents->surplus, error) &&
        group_numbers(sections, SECTION_CONTENTS_HASHES, &contents->hashes, error) &&
        (!has_holes ||
         (group_numbers(sections, SECTION_HOLES_STUBS, &contents->holes.stubs, error) &&
          group_numbers(sections, SECTION_HOLES_ENDS, &contents->holes.ends, error))) &&
        group_numbers(sections, SECTION_CONTENTS_NEWLINES, &contents->newlines, error);
    contents->count = contents->kinds.count;
    if (opened && check_counts(contents, error))
        return contents;
    free(contents);
    return NULL;
}

uint64_t contents_text_length(struct container *container, gammafs_error *error)
{
    const struct section_group sections = {container, ""};
    struct column starts;
    return group_numbers(sections, SECTION_CONTENTS_STARTS, &starts, error)
               ? column_get(&starts, starts.count - 1, error)
               : 0;
}

void contents_close(struct contents *contents)
{
    free(contents);
}

struct container *contents_container(const struct contents *contents)
{
    return contents->container;
}

uint64_t contents_count(const struct contents *contents)
{
    return contents->count;
}

uint64_t contents_text_bytes(const struct contents *contents)
{
    return contents->text_length;
}

uint64_t contents_hole_count(const struct contents *contents)
{
    return contents->holes.stubs.count;
}

/* Finds the holes of a plain content that is longer than its text. */
static bool find_holes(const struct contents *contents, struct content *content,
                       gammafs_error *error)
{
    const struct column *stubs = &contents->holes.stubs;
    const uint64_t start = content->text_start;
    const uint64_t first =
        start == 0 ? 0 : column_upper_bound(stubs, 0, stubs->count, start - 1, error);
    const uint64_t end =
        column_upper_bound(stubs, first, stubs->count, start + content->text_length, error);
    content->holes = (struct hole_map){.columns = &contents->holes,
                                       .first = first,
                                       .count = excess(end, first),
                                       .text_start = start,
                                       .text_length = content->text_length,
                                       .size = content->size};
    if (content->holes.count > content->text_length / HOLE_STUB_BYTES)
        return fail_damaged(error, contents->container, "a file has more holes than stubs");
    hole_get(&content->holes, content->holes.count, error);
    return !failed(error);
}

bool content_get(const struct contents *contents, uint64_t number, struct content *content,
                 gammafs_error *error)
{
    const uint64_t kind = column_get(&contents->kinds, number, error);
    const uint64_t start = column_get(&contents->starts, number, error);
    const uint64_t next = column_get(&contents->starts, number + 1, error);
    const bool is_recoded = kind >> KIND_RECODED_SHIFT == 1;
    *content = (struct content){
        .size = next - start - 1,
        .text_start = start,
        .text_length = next - start - 1,
        .transform = kind / 2 == 0 || is_recoded ? NULL : contents->transform,
        .recoding = is_recoded ? contents->recoding : NULL,
        .transformed_number = (kind - ((uint64_t)is_recoded << KIND_RECODED_SHIFT)) / 2 - 1,
        .binary = kind % 2 == 1,
    };
    const bool may_have_holes = kind == 1 && contents->holes.stubs.count > 0;
    if (kind / 2 != 0 || may_have_holes)
        content->size += unzigzag(column_get(&contents->surplus, number, error));
    if (failed(error))
        return false;
    if (start >= next || next > contents->text_length || content->size == 0 ||
        content->size > INT64_MAX || (is_recoded && content->text_length == 0))
        return fail_damaged(error, contents->container, "a file lies outside the text");
    return !may_have_holes || content->size == content->text_length ||
           find_holes(contents, content, error);
}

struct interval content_find_data(const struct content *content, uint64_t offset,
                                  gammafs_error *error)
{
    const struct hole_map *holes = &content->holes;
    const uint64_t start = holes_skip(holes, minimum(offset, content->size), error);
    return (struct interval){start, holes->count == 0 ? content->size
                                                      : hole_after(holes, start, error).start};
}

uint64_t content_transformed_number(const struct contents *contents, uint64_t number,
                                    gammafs_error *error)
{
    const uint64_t kind = column_get(&contents->kinds, number, error);
    return kind >> KIND_RECODED_SHIFT == 1 ? CONTENT_NONE : kind / 2 - 1;
}

uint64_t content_at(const struct contents *contents, uint64_t position, uint64_t hint,
                    gammafs_error *error)
{
    const struct column *starts = &contents->starts;
    uint64_t low = 0;
    if (hint < contents->count && column_get(starts, hint, error) <= position)
        low = hint;
    uint64_t step = 1;
    for (; low + step < contents->count && column_get(starts, low + step, error) <= position;
         step *= 2)
        low += step;
    const uint64_t high = minimum(low + step, contents->count);
    const uint64_t next = column_upper_bound(starts, low, high, position, error);
    if (next > 0 && column_get(starts, next - 1, error) <= position &&
        position < column_get(starts, next, error) && !failed(error))
        return next - 1;
    fail_damaged(error, contents->container, "a position of the text belongs to no file");
    return 0;
}

bool content_has_hash(const struct contents *contents, uint64_t number, uint64_t hash,
                      gammafs_error *error)
{
    return ((column_get(&contents->hashes, number, error) ^ hash) & CONTENT_HASH_MASK) == 0;
}

uint64_t contents_newline_sample(const struct contents *contents, uint64_t index,
                                 gammafs_error *error)
{
    return column_get(&contents->newlines, index, error);
}

struct text_source {
    const struct text_index *index;
    uint64_t start;
};

static bool read_text(const void *context, uint64_t text_offset, size_t length, uint8_t *bytes,
                      gammafs_error *error)
{
    const struct text_source *source = context;
    return text_index_extract(source->index, source->start + text_offset, length, bytes, error);
}

bool content_read(const struct contents *contents, const struct content *content, uint64_t offset,
                  size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (content->transform != NULL)
        return content->transform->functions->read(content, offset, length, bytes, error);
    if (content->recoding != NULL && !content->is_decoded)
        return content->recoding->functions->read(content, offset, length, bytes, error);
    const struct text_source source = {contents->index, content->text_start};
    return content->holes.count > 0
               ? holes_read(&content->holes, read_text, &source, offset, length, bytes, error)
               : read_text(&source, offset, length, bytes, error);
}

/* Counts the newlines in a range of the text of at most NEWLINE_SAMPLE_BYTES. */
static uint64_t count_newlines(const struct contents *contents, uint64_t start, uint64_t end,
                               gammafs_error *error)
{
    uint8_t bytes[NEWLINE_SAMPLE_BYTES];
    if (start == end || !text_index_extract(contents->index, start, end - start, bytes, error))
        return 0;
    return contents->index->kernels->count_byte(bytes, end - start, '\n');
}

bool content_newlines_before(const struct contents *contents, const struct content *content,
                             uint64_t offset, uint64_t *newlines, gammafs_error *error)
{
    if (content->transform != NULL)
        return content->transform->functions->newlines_before(content, offset, newlines, error);
    const uint64_t position =
        content->text_start + holes_text_offset(&content->holes, offset, error);
    const uint64_t sample = position / NEWLINE_SAMPLE_BYTES;
    const uint64_t before = maximum(sample * NEWLINE_SAMPLE_BYTES, content->text_start);
    const uint64_t after = (sample + 1) * NEWLINE_SAMPLE_BYTES;
    if (after <= content->text_start + content->text_length &&
        after - position < position - before) {
        *newlines = contents_newline_sample(contents, sample + 1, error) -
                    count_newlines(contents, position, after, error);
    } else {
        *newlines = count_newlines(contents, before, position, error);
        if (before > content->text_start)
            *newlines += contents_newline_sample(contents, sample, error);
    }
    return !failed(error) && (*newlines <= offset || fail_damaged(error, contents->container,
                                                                  "a line count is too large"));
}
