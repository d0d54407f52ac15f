/* The distinct non-empty files, and where each lies in the text. */
#ifndef GAMMAFS_CONTENT_CONTENTS_H
#define GAMMAFS_CONTENT_CONTENTS_H

#include "content/hash_index.h"
#include "content/transform.h"
#include "format/contents.h"
#include "text_index/attractor/attractor.h"

#define CONTENT_NONE UINT64_MAX

struct contents *contents_open(struct section_group sections, const struct text_index *index,
                               const struct transform *transform, const struct transform *recoding,
                               gammafs_error *error);
/* A text_measure: gives the position where the last content ends, without opening the contents. */
uint64_t contents_text_length(struct container *container, gammafs_error *error);
void contents_close(struct contents *contents);
struct container *contents_container(const struct contents *contents);
uint64_t contents_count(const struct contents *contents);
uint64_t contents_text_bytes(const struct contents *contents);
uint64_t contents_hole_count(const struct contents *contents);

/* Describes content `number`, and checks that its range lies inside the text. */
bool content_get(const struct contents *contents, uint64_t number, struct content *content,
                 gammafs_error *error);
/*
 * Switches a recoded content, such as UTF-16, to how a search sees it: its size and its bytes
 * become those of its text in UTF-8. Any other content stays as it is.
 */
static inline void content_decode(struct content *content)
{
    content->is_decoded = content->recoding != NULL;
    content->size = content->is_decoded ? content->text_length : content->size;
}

/* Gives a content with holes as the text has it, with a stub for each hole. Any other is copied. */
static inline struct content content_with_stubs(const struct content *content)
{
    struct content text = *content;
    if (content->holes.count > 0)
        text.size = text.text_length = content->holes.text_length;
    text.holes = (struct hole_map){0};
    return text;
}

/* As gammafs_find_data(). The caller checks `error`. */
struct interval content_find_data(const struct content *content, uint64_t offset,
                                  gammafs_error *error);

/* The file offset for an offset in a content, decoded or not. The caller checks `error`. */
static inline uint64_t content_file_offset(const struct content *content, uint64_t offset,
                                           gammafs_error *error)
{
    return content->is_decoded ? content->recoding->functions->file_offset(content, offset, error)
                               : offset;
}

/* A content's number among the FASTA contents, or CONTENT_NONE for any other. */
uint64_t content_transformed_number(const struct contents *contents, uint64_t number,
                                    gammafs_error *error);
/* The content whose text or separator holds `position`. The search starts at `hint`. */
uint64_t content_at(const struct contents *contents, uint64_t position, uint64_t hint,
                    gammafs_error *error);
/*
 * Whether a content may have this hash, which is XXH3 of 64 bits over the file's bytes, or for a
 * file with holes holes_hash(). The caller checks `error`.
 */
bool content_has_hash(const struct contents *contents, uint64_t number, uint64_t hash,
                      gammafs_error *error);
/* For hash_index_open(), whose places are then the numbers of contents. */
extern const struct hash_table content_hashes;

/*
 * Counts the newlines before text position `index` × NEWLINE_SAMPLE_BYTES, from the start of the
 * content whose text or separator lies there. 0 in a FASTA content.
 */
uint64_t contents_newline_sample(const struct contents *contents, uint64_t index,
                                 gammafs_error *error);

/*
 * Reads the file's own bytes, or those of its text after content_decode(). The range must lie
 * inside the content.
 */
bool content_read(const struct contents *contents, const struct content *content, uint64_t offset,
                  size_t length, uint8_t *bytes, gammafs_error *error);
/*
 * Counts the newlines before `offset`. Thanks to the samples, it reads less than 32 KiB. Call
 * content_decode() first.
 */
bool content_newlines_before(const struct contents *contents, const struct content *content,
                             uint64_t offset, uint64_t *newlines, gammafs_error *error);

#endif
