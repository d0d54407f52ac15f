/* Derives the fingerprints of some prefixes in one pass, and those of all others from them. */
#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

enum {
    /* One step of the vector kernel hashes this much, so no query hashes more than one step. */
    SAMPLE_BYTES = WEIGHED_BYTES,
    /* The pass extracts this much at once, which fits the second-level cache. */
    PASS_BYTES = 1 << 18
};

/* A position where the pass must record the fingerprint so far. */
struct checkpoint {
    uint64_t position;
    uint64_t *value;
};

static int compare_checkpoints(const void *first, const void *second)
{
    const uint64_t one = ((const struct checkpoint *)first)->position;
    const uint64_t other = ((const struct checkpoint *)second)->position;
    return (one > other) - (one < other);
}

static uint64_t sample_count(const struct gamma_tree *tree)
{
    return divide_up(tree->shape[TREE_LITERAL_BYTES], SAMPLE_BYTES);
}

static uint64_t prefix_fingerprint(const struct fingerprints *fingerprints, uint64_t position,
                                   gammafs_error *error);

static bool list_checkpoints(struct fingerprints *fingerprints, struct checkpoint *checkpoints,
                             size_t *count, gammafs_error *error)
{
    const struct gamma_tree *tree = fingerprints->tree;
    uint64_t sample = 0;
    for (uint64_t index = 0; index < tree->span_count; index++) {
        struct span span;
        uint64_t end = 0;
        if (!gamma_tree_span(tree, index, &span, &end, error))
            return false;
        checkpoints[(*count)++] =
            (struct checkpoint){span.start, &fingerprints->before_span[index]};
        if (span.source != SPAN_LITERAL && span.source > tree->length) {
            fingerprints->before_source[index] = prefix_fingerprint(
                fingerprints->earlier, span.source - earlier_origin(tree->length), error);
            continue;
        }
        if (span.source != SPAN_LITERAL) {
            checkpoints[(*count)++] =
                (struct checkpoint){span.source, &fingerprints->before_source[index]};
            continue;
        }
        for (;
             sample < sample_count(tree) && sample * SAMPLE_BYTES - span.literal < end - span.start;
             sample++)
            checkpoints[(*count)++] =
                (struct checkpoint){span.start + (sample * SAMPLE_BYTES - span.literal),
                                    &fingerprints->before_sample[sample]};
    }
    checkpoints[(*count)++] =
        (struct checkpoint){tree->length, &fingerprints->before_span[tree->span_count]};
    qsort(checkpoints, *count, sizeof *checkpoints, compare_checkpoints);
    return !failed(error);
}

static bool pass_over_text(const struct fingerprints *fingerprints,
                           const struct checkpoint *checkpoints, size_t count, uint8_t *bytes,
                           const struct job *job, gammafs_error *error)
{
    const struct gamma_tree *tree = fingerprints->tree;
    uint64_t value =
        tree->earlier == NULL ? 0 : prefix_fingerprint(fingerprints->earlier, tree->start, error);
    uint64_t position = 0;
    for (size_t index = 0; index < count; index++) {
        while (position < checkpoints[index].position) {
            const size_t inside = position % PASS_BYTES;
            if (inside == 0 &&
                (!job_continues(job, error) ||
                 !gamma_tree_extract(tree, tree->start + position,
                                     minimum(PASS_BYTES, tree->length - position), bytes, error)))
                return false;
            const size_t part =
                minimum(PASS_BYTES - inside, checkpoints[index].position - position);
            value = bulk_karp_rabin_extend(&fingerprints->hasher, value, bytes + inside, part);
            position += part;
        }
        *checkpoints[index].value = value;
    }
    return true;
}

struct fingerprints *fingerprints_derive(const struct gamma_tree *tree, uint64_t base,
                                         const struct job *job, gammafs_error *error)
{
    struct fingerprints *fingerprints = allocate_zeroed(1, sizeof *fingerprints, error);
    if (fingerprints == NULL)
        return NULL;
    fingerprints->tree = tree;
    bulk_karp_rabin_start(&fingerprints->hasher, base, tree->literals->kernels);
    const uint64_t values = 2 * tree->span_count + 1 + sample_count(tree);
    fingerprints->before_span = allocate_zeroed(values, sizeof(uint64_t), error);
    struct checkpoint *checkpoints = allocate(values, sizeof *checkpoints, error);
    uint8_t *bytes = allocate(PASS_BYTES, 1, error);
    bool derived = fingerprints->before_span != NULL && checkpoints != NULL && bytes != NULL;
    if (derived && tree->earlier != NULL) {
        fingerprints->earlier = fingerprints_derive(tree->earlier, base, job, error);
        derived = fingerprints->earlier != NULL;
    }
    if (derived) {
        fingerprints->before_source = fingerprints->before_span + tree->span_count + 1;
        fingerprints->before_sample = fingerprints->before_source + tree->span_count;
        size_t count = 0;
        derived = list_checkpoints(fingerprints, checkpoints, &count, error) &&
                  pass_over_text(fingerprints, checkpoints, count, bytes, job, error);
    }
    free(checkpoints);
    free(bytes);
    if (derived)
        return fingerprints;
    fingerprints_free(fingerprints);
    return NULL;
}

void fingerprints_free(struct fingerprints *fingerprints)
{
    while (fingerprints != NULL) {
        struct fingerprints *earlier = fingerprints->earlier;
        free(fingerprints->before_span);
        free(fingerprints);
        fingerprints = earlier;
    }
}

static uint64_t shifted(const struct fingerprints *fingerprints, uint64_t value, uint64_t length)
{
    return residue_multiply(value, residue_power(fingerprints->hasher.function.powers[1], length));
}

/* The fingerprint of the text before `position`, which lies in a literal span. */
static uint64_t literal_prefix_fingerprint(const struct fingerprints *fingerprints, uint64_t index,
                                           const struct span *span, uint64_t position,
                                           gammafs_error *error)
{
    const uint64_t offset = span->literal + (position - span->start);
    const size_t length = minimum(offset % SAMPLE_BYTES, position - span->start);
    uint8_t bytes[SAMPLE_BYTES];
    if (offset >= fingerprints->tree->shape[TREE_LITERAL_BYTES])
        return fail_damaged(error, fingerprints->tree->sections.container,
                            "a leaf lies past the literal bytes");
    if (!gamma_tree_extract(fingerprints->tree, fingerprints->tree->start + position - length,
                            length, bytes, error))
        return 0;
    const uint64_t before = position - length == span->start
                                ? fingerprints->before_span[index]
                                : fingerprints->before_sample[offset / SAMPLE_BYTES];
    return bulk_karp_rabin_extend(&fingerprints->hasher, before, bytes, length);
}

/*
 * The fingerprint F(p) of the text before position p. For a position d bytes into a pointer span,
 * F(span + d) = (F(span) − F(source)) × base^d + F(source + d). The last term is the same question,
 * one level further down.
 */
static uint64_t prefix_fingerprint(const struct fingerprints *fingerprints, uint64_t position,
                                   gammafs_error *error)
{
    while (position < fingerprints->tree->start)
        fingerprints = fingerprints->earlier;
    const struct gamma_tree *tree = fingerprints->tree;
    position -= tree->start;
    if (position == tree->length)
        return fingerprints->before_span[tree->span_count];
    uint64_t sum = 0;
    for (uint32_t hop = 0; hop <= tree->levels; hop++) {
        uint64_t index = 0;
        uint64_t end = 0;
        struct span span;
        if (!gamma_tree_span_at(tree, position, &index, &span, &end, error))
            return 0;
        if (span.source == SPAN_LITERAL)
            return residue_add(
                sum, literal_prefix_fingerprint(fingerprints, index, &span, position, error));
        const uint64_t difference =
            residue_subtract(fingerprints->before_span[index], fingerprints->before_source[index]);
        sum = residue_add(sum, shifted(fingerprints, difference, position - span.start));
        position = span.source + (position - span.start);
        if (position > tree->length)
            return residue_add(sum,
                               prefix_fingerprint(fingerprints->earlier,
                                                  position - earlier_origin(tree->length), error));
    }
    return fail_damaged(error, tree->sections.container, "the pointers of its tree form a cycle");
}

bool fingerprint_range(const struct fingerprints *fingerprints, uint64_t position, uint64_t length,
                       uint64_t *value, gammafs_error *error)
{
    const uint64_t to_start = prefix_fingerprint(fingerprints, position, error);
    const uint64_t to_end = prefix_fingerprint(fingerprints, position + length, error);
    *value = residue_subtract(to_end, shifted(fingerprints, to_start, length));
    return !failed(error);
}
