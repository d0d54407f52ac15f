/* Finds clusters by hashing bands of the sketches (LSH), and sorts each cluster by lineage. */
#include "pack/order/similarity.h"

#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* Files that share four fifths of their strings meet in some band 99 times in 100. */
    BANDS = 8,
    BAND_BUCKETS = 4,
    /* Up to this many files, trying each as the next one costs less than a further split. */
    FEW_FILES = 256,
    /* A split is chosen from a sample of this many files. */
    SPLIT_SAMPLE = 255,
    /*
     * A cluster is reordered only if that shortens the distances by a quarter: versions in their
     * own order may be further apart than sorted ones, and still copy better.
     */
    SORTED_GAIN_DIVISOR = 4
};

struct band_table {
    uint32_t *slots; /* the latest file with such a band, plus 1 */
    uint64_t mask;
};

/* Gives the cluster of an earlier file that resembles this one, or else the file's own number. */
static uint64_t find_cluster(const struct sketch *sketches, size_t file, const uint64_t *clusters,
                             struct band_table table)
{
    const struct sketch *sketch = &sketches[file];
    uint64_t cluster =
        file > 0 && sketches_resemble(sketch, sketch - 1) ? clusters[file - 1] : file;
    for (uint64_t band = 0; band < BANDS; band++) {
        const uint8_t *buckets = sketch->buckets + band * BAND_BUCKETS;
        if (load_32(buckets) == BUCKET_EMPTY)
            continue;
        uint32_t *slot = &table.slots[mix(band << 32 | load_32(buckets)) & table.mask];
        if (cluster == file && *slot != 0 && *slot != file + 1 &&
            sketches_resemble(sketch, &sketches[*slot - 1]))
            cluster = clusters[*slot - 1];
        *slot = (uint32_t)file + 1;
    }
    return cluster;
}

static void swap(uint64_t *first, uint64_t *second)
{
    const uint64_t value = *first;
    *first = *second;
    *second = value;
}

/* Orders the files so that each is followed by the nearest of those that remain. */
static void chain_nearest(const struct sketch *sketches, uint64_t *files, size_t count)
{
    for (size_t next = 1; next < count; next++) {
        size_t nearest = next;
        uint32_t least = UINT32_MAX;
        for (size_t index = next; index < count; index++) {
            const uint32_t distance =
                sketch_distance(&sketches[files[next - 1]], &sketches[files[index]]);
            nearest = distance < least ? index : nearest;
            least = distance < least ? distance : least;
        }
        swap(&files[next], &files[nearest]);
    }
}

/*
 * Moves to the front the files that have a certain value in a certain bucket, as the genomes of a
 * lineage have its mutation, and counts them. It takes the bucket and value that best halve a
 * sample.
 */
static size_t split(const struct sketch *sketches, uint64_t *files, size_t count)
{
    size_t best_bucket = 0;
    uint8_t best_value = 0;
    uint64_t best_side = 0;
    for (size_t bucket = 0; bucket < SKETCH_BUCKETS; bucket++) {
        uint8_t counts[256] = {0};
        for (size_t index = 0; index < SPLIT_SAMPLE; index++)
            counts[sketches[files[index * count / SPLIT_SAMPLE]].buckets[bucket]]++;
        for (size_t value = 0; value < sizeof counts; value++) {
            const uint64_t side = minimum(counts[value], SPLIT_SAMPLE - counts[value]);
            best_bucket = side > best_side ? bucket : best_bucket;
            best_value = side > best_side ? (uint8_t)value : best_value;
            best_side = maximum(side, best_side);
        }
    }
    size_t front = 0;
    for (size_t index = 0; index < count; index++)
        if (sketches[files[index]].buckets[best_bucket] == best_value)
            swap(&files[front++], &files[index]);
    return front;
}

static void sort_by_lineage(const struct sketch *sketches, uint64_t *files, size_t count)
{
    if (count <= FEW_FILES) {
        chain_nearest(sketches, files, count);
        return;
    }
    size_t front = split(sketches, files, count);
    /* Halving files that differ too little keeps the recursion shallow. */
    if (minimum(front, count - front) < count / 16)
        front = count / 2;
    sort_by_lineage(sketches, files, front);
    sort_by_lineage(sketches, files + front, count - front);
}

/* The sum of the distances between neighbours. */
static uint64_t path_length(const struct sketch *sketches, const uint64_t *files, size_t count)
{
    uint64_t length = 0;
    for (size_t index = 1; index < count; index++)
        length += sketch_distance(&sketches[files[index - 1]], &sketches[files[index]]);
    return length;
}

/* `spare` has room for the files. */
static void order_cluster(const struct sketch *sketches, uint64_t *files, size_t count,
                          uint64_t *spare)
{
    memcpy(spare, files, count * sizeof *files);
    sort_by_lineage(sketches, spare, count);
    const uint64_t before = path_length(sketches, files, count);
    if (path_length(sketches, spare, count) < before - before / SORTED_GAIN_DIVISOR)
        memcpy(files, spare, count * sizeof *files);
}

bool similar_order(const struct sketch *sketches, size_t count, const struct job *job,
                   uint64_t *order, gammafs_error *error)
{
    struct band_table table = {.mask = power_of_two(bit_width(count * BANDS)) - 1};
    table.slots = allocate_zeroed(table.mask + 1, sizeof *table.slots, error);
    uint64_t *clusters = allocate(count, sizeof *clusters, error);
    bool ordered = table.slots != NULL && clusters != NULL;
    for (size_t file = 0; ordered && file < count; file++) {
        clusters[file] = find_cluster(sketches, file, clusters, table);
        order[file] = file;
    }
    free(table.slots);
    ordered = ordered && numbers_sort_pairs(clusters, order, count, error);
    for (size_t first = 0, end = 0; ordered && first < count; first = end) {
        while (end < count && clusters[end] == clusters[first])
            end++;
        /* This cluster's part of `clusters` is needed no more, and serves as the spare room. */
        order_cluster(sketches, order + first, end - first, clusters + first);
        ordered = job_continues(job, error);
    }
    free(clusters);
    return ordered;
}

/* ---- Ordering the contents of a pack ---- */

enum {
    /* This is more than any policy takes of other files, since a lineage shows in all of a virus.
     */
    SKETCHED_FASTA_BYTES = 64 << 10
};

struct sketching {
    struct spool *spool;
    const struct kernels *kernels;
    uint32_t sketched_bytes;
    const uint64_t *contents;
    struct sketch *sketches;
    uint8_t *buffers; /* one for each thread */
};

/* Drops line breaks and folds case, since a genome comes in lines of any width and either case. */
static size_t join_lines(uint8_t *bytes, size_t length)
{
    size_t kept = 0;
    for (size_t start = 0, next = 0; start < length; start = next + 1) {
        const uint8_t *newline = memchr(bytes + start, '\n', length - start);
        size_t end = next = newline == NULL ? length : (size_t)(newline - bytes);
        while (end > start && bytes[end - 1] <= ' ')
            end--;
        memmove(bytes + kept, bytes + start, end - start);
        kept += end - start;
    }
    for (size_t offset = 0; offset < kept; offset++)
        bytes[offset] |= 0x20;
    return kept;
}

static bool sketch_content(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct sketching *work = context;
    uint8_t *bytes = work->buffers + (size_t)worker * SKETCHED_FASTA_BYTES;
    const uint64_t content = work->contents[index];
    const uint64_t size = spool_describe(work->spool, content).size;
    const size_t head = minimum(work->sketched_bytes, size);
    if (!spool_read_content(work->spool, content, 0, head, bytes, error))
        return false;
    const bool is_fasta = bytes[0] == '>';
    const size_t length = is_fasta ? minimum(SKETCHED_FASTA_BYTES, size) : head;
    if (length > head &&
        !spool_read_content(work->spool, content, head, length - head, bytes + head, error))
        return false;
    sketch_make(&work->sketches[index],
                (gammafs_bytes){bytes, is_fasta ? join_lines(bytes, length) : length},
                work->kernels);
    return true;
}

/* `order` has room for the contents. */
static bool reorder(const struct job *job, struct sketching *work, uint64_t *contents, size_t count,
                    uint64_t *order, gammafs_error *error)
{
    work->contents = contents;
    if (!job_run(job, count, sketch_content, work, error) ||
        !similar_order(work->sketches, count, job, order, error))
        return false;
    for (size_t index = 0; index < count; index++)
        order[index] = contents[order[index]];
    memcpy(contents, order, count * sizeof *order);
    return true;
}

bool content_order_refine(const struct packing *packing, struct numbering *numbering,
                          gammafs_error *error)
{
    const struct job *job = &packing->job;
    const size_t end = numbering->contents.count;
    if (packing->policy.sketched_bytes == 0 || packing_text_is_given(packing))
        return true;
    /* More contents than fit are ordered a batch at a time. */
    const size_t batch = minimum(end, minimum(job->memory / ORDER_BYTES_PER_FILE, INT32_MAX));
    struct sketching work = {.spool = packing->collection->spool,
                             .kernels = packing->kernels,
                             .sketched_bytes = packing->policy.sketched_bytes,
                             .sketches = allocate(batch, sizeof *work.sketches, error),
                             .buffers = allocate(job->threads, SKETCHED_FASTA_BYTES, error)};
    uint64_t *order = allocate(batch, sizeof *order, error);
    bool ordered = work.sketches != NULL && work.buffers != NULL && order != NULL;
    for (size_t first = 0; ordered && first < end; first += batch) {
        job_progress(job, "comparing", first, end);
        ordered = reorder(job, &work, numbering->contents.values + first,
                          minimum(batch, end - first), order, error);
    }
    numbering_number_contents(numbering);
    free(work.sketches);
    free(work.buffers);
    free(order);
    return ordered;
}
