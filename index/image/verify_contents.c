/* Checks what no single read can: that the descriptions of the contents agree with the text. */
#include "content/stamps.h"
#include "fasta/flips.h"
#include "image/image.h"
#include "support/bits.h"
#include "text_index/build.h"

/* Each content follows the one before it and its separator, up to the end of the text. */
static bool verify_tiling(const gammafs_image *image, gammafs_error *error)
{
    uint64_t position = 0;
    bool agree = true;
    for (uint64_t number = 0; agree && number < contents_count(image->contents); number++) {
        struct content content;
        if (!content_get(image->contents, number, &content, error))
            return false;
        agree = content.text_start == position;
        position += content.text_length + 1;
    }
    return (agree && position == text_index_length(image->index) &&
            position == contents_text_length(image->container, error) && !failed(error)) ||
           fail_damaged(error, image->container, "the files and their entries disagree");
}

struct text_check {
    const gammafs_image *image;
    const struct job *job;
};

/* Checks that each hole belongs to a content, and that the text has its stub of zeros. */
static bool verify_holes(const gammafs_image *image, const struct job *job, gammafs_error *error)
{
    const uint64_t holes = contents_hole_count(image->contents);
    uint64_t next = 0;
    bool agree = true;
    for (uint64_t number = 0; holes > 0 && number < contents_count(image->contents); number++) {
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
    return (agree && next == holes) ||
           fail_damaged(error, image->container, "the holes differ from the text");
}

/* Reads one content, to check its newline samples, its binary flag and its separator. */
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

/* A segment must end with a content: `add` and the gram map both rely on that. */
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

bool image_check_settings(const struct gammafs_image *image, gammafs_error *error)
{
    return is_legal_leaf(catalog_settings(image->catalog).leaf_bytes) ||
           fail_damaged(error, image->container, "an illegal leaf length");
}

bool image_verify_contents(const struct gammafs_image *image, const struct job *job,
                           gammafs_error *error)
{
    struct text_check check = {image, job};
    if (image->transform->count + image->recoding->count > contents_count(image->contents))
        return fail_damaged(error, image->container, "it has more layouts than files");
    return image->transform->functions->check_ends(image->transform, error) &&
           image->recoding->functions->check_ends(image->recoding, error) &&
           verify_tiling(image, error) && verify_segment_ends(image, error) &&
           verify_holes(image, job, error) &&
           hash_index_verify(image->container, &content_hashes, error) &&
           stamps_verify(image->contents, error) &&
           flips_verify(image->transform, image->contents, job, error) &&
           job_run(job, contents_count(image->contents), verify_text, &check, error);
}
