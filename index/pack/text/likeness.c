/*
 * A greedy cover of a content's samples. Each round probes samples that no chosen range holds, and
 * takes a kept content that has them all. Among many related files, the first round thus finds a
 * close one. The second round probes just the differences from that file, and finds the closest.
 */
#include "pack/text/likeness.h"

#include "text_index/locate/locate.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    /* Enough to show some of the differences between two genomes that agree in 99.99% of bases. */
    MOST_SAMPLES = 4096,
    /* Enough to tell whether two texts share half. */
    CLUSTER_SAMPLES = 32,
    LEAST_BYTES_PER_SAMPLE = 64,
    /*
     * The first eight bytes of a string decide whether it may be a sample. Choosing fewer than 1 in
     * 256 would leave few choices in DNA.
     */
    MOST_CHOICE_SHIFT = 8,
    PIECE_BYTES = 32 << 10,
    /* Each probe that tells the candidates apart about halves them. */
    MOST_PROBES_OF_ROUND = 8,
    /* A probe stops after this many batches of hits: it is a stock phrase, or has hits enough. */
    MOST_BATCHES = 8,
    /* A longer content is first compared with its predecessor by this much of either end. */
    END_BYTES = 32 << 10,
    SMALL_CONTENT_BYTES = 4 * END_BYTES,
    /* A text stands in for another if it lacks at most one in this many of the other's samples. */
    NEGLIGIBLE_DIVISOR = 64,
    /* Once this many files have resembled their predecessors, small files are assumed to. */
    CONVINCING_VERSIONS = 64,
    /* A content that has outgrown its predecessor by more than one part in this many is probed. */
    GROWTH_DIVISOR = 8
};

/* A string of PROBE_BYTES of the content. Each slot keeps the least hash, so repeats count once. */
struct sample {
    uint64_t hash;
    uint64_t position; /* in the whole text, or 0 in an empty slot */
    uint32_t seen_in;  /* the last comparison that found it */
    bool is_covered;   /* a chosen range holds it */
    bool is_spent;     /* its probe found nothing, or has led to a candidate */
};

struct likeness {
    struct prober *prober;
    uint64_t spare_bytes; /* room for references that earlier contents have left unused */
    uint64_t confirmed_versions;
    struct interval last_predecessor;

    /* About the current content. */
    struct interval content;
    bool is_version; /* its predecessor holds most of it */
    uint64_t misses; /* the probes that found nothing, or little */
    uint32_t choice_limit;
    uint32_t comparisons;
    size_t slots;
    size_t filled;
    size_t covered;
    struct sample samples[MOST_SAMPLES];

    struct interval_list candidates; /* the ranges that hold the samples of this round, ascending */
    struct numbers hits;             /* of the last probe */
    uint32_t batches;
    uint8_t piece[PIECE_BYTES + PROBE_BYTES];
    uint16_t offsets[PIECE_BYTES];
};

static uint64_t length_of(struct interval range)
{
    return range.end - range.start;
}

/* ---- Samples ---- */

static void clear_samples(struct likeness *work, uint64_t length, size_t most)
{
    work->slots = minimum(most, length / LEAST_BYTES_PER_SAMPLE + 1);
    work->choice_limit =
        UINT32_MAX >> minimum(MOST_CHOICE_SHIFT, bit_width(length / work->slots / 2));
    work->filled = work->covered = 0;
    memset(work->samples, 0, work->slots * sizeof *work->samples);
}

typedef void (*string_visitor)(struct likeness *work, struct sample *slot, uint64_t hash,
                               uint64_t position);

static void keep_sample(struct likeness *work, struct sample *slot, uint64_t hash,
                        uint64_t position)
{
    work->filled += slot->position == 0;
    if (slot->position == 0 || hash < slot->hash)
        *slot = (struct sample){.hash = hash, .position = position};
}

static void sight_sample(struct likeness *work, struct sample *slot, uint64_t hash,
                         uint64_t position)
{
    (void)position;
    if (slot->position != 0 && slot->hash == hash)
        slot->seen_in = work->comparisons;
}

/* Visits the strings of a range whose first bytes choose them, so that copies choose alike. */
static bool visit_strings(struct likeness *work, struct interval range, string_visitor visit,
                          gammafs_error *error)
{
    const struct packing *packing = work->prober->packing;
    for (uint64_t start = range.start; start + PROBE_BYTES <= range.end; start += PIECE_BYTES) {
        const size_t strings = minimum(PIECE_BYTES, range.end - start - PROBE_BYTES + 1);
        if (!job_continues(&packing->job, error) ||
            !prober_read(work->prober, start, strings + PROBE_BYTES - 1, work->piece, error))
            return false;
        const size_t count = packing->kernels->list_landmarks(work->piece, strings,
                                                              work->choice_limit, work->offsets);
        for (size_t index = 0; index < count; index++) {
            const uint64_t hash = XXH3_64bits(work->piece + work->offsets[index], PROBE_BYTES);
            visit(work, &work->samples[(uint32_t)hash * work->slots >> 32], hash,
                  start + work->offsets[index]);
        }
    }
    return true;
}

struct overlap {
    size_t samples; /* that a range holds */
    size_t gained;  /* those of them that no chosen range holds */
};

/* Marks the samples that a range holds. After a failure the overlap is empty. */
static struct overlap compare(struct likeness *work, struct interval range, gammafs_error *error)
{
    struct overlap overlap = {0};
    work->comparisons++;
    if (!visit_strings(work, range, sight_sample, error))
        return overlap;
    for (size_t slot = 0; slot < work->slots; slot++) {
        const struct sample *sample = &work->samples[slot];
        overlap.samples += sample->seen_in == work->comparisons;
        overlap.gained += sample->seen_in == work->comparisons && !sample->is_covered;
    }
    return overlap;
}

/* Marks the samples that the last comparison found as covered. `is_alone` uncovers all others. */
static void cover(struct likeness *work, bool is_alone)
{
    work->covered = 0;
    for (size_t slot = 0; slot < work->slots; slot++) {
        struct sample *sample = &work->samples[slot];
        sample->is_covered =
            sample->seen_in == work->comparisons || (sample->is_covered && !is_alone);
        work->covered += sample->is_covered;
    }
}

static bool is_mostly_covered(const struct likeness *work)
{
    return 2 * work->covered >= work->filled;
}

static uint64_t uncovered_bytes(const struct likeness *work)
{
    return length_of(work->content) / maximum(work->filled, 1) * (work->filled - work->covered);
}

/* ---- The predecessor ---- */

static bool holds_nearly_all(struct likeness *work, struct interval range, struct interval part,
                             gammafs_error *error)
{
    clear_samples(work, length_of(part), MOST_SAMPLES);
    return visit_strings(work, part, keep_sample, error) &&
           compare(work, range, error).samples >= work->filled - work->filled / NEGLIGIBLE_DIVISOR;
}

/* Whether the content starts and ends much as `other` does, and has not outgrown it. */
static bool ends_agree(struct likeness *work, struct interval other, gammafs_error *error)
{
    const struct interval content = work->content;
    const uint64_t own = minimum(END_BYTES, length_of(content));
    const uint64_t reach = minimum(2 * own, length_of(other));
    return length_of(content) <= length_of(other) + length_of(other) / GROWTH_DIVISOR &&
           holds_nearly_all(work, (struct interval){other.start, other.start + reach},
                            (struct interval){content.start, content.start + own}, error) &&
           holds_nearly_all(work, (struct interval){other.end - reach, other.end},
                            (struct interval){content.end - own, content.end}, error);
}

/*
 * Whether the content is evidently a version of its predecessor, which spares an ordinary snapshot
 * the reading of all its predecessors. Several new versions of a file have one predecessor, and
 * each but the first points mostly into the content before it.
 */
static bool is_plainly_version(struct likeness *work, size_t number, struct interval predecessor,
                               gammafs_error *error)
{
    const bool is_small = length_of(work->content) <= SMALL_CONTENT_BYTES;
    const bool follows_version =
        work->last_predecessor.end != 0 && work->last_predecessor.start == predecessor.start;
    if (is_small && work->confirmed_versions >= CONVINCING_VERSIONS)
        return true;
    if (follows_version &&
        ends_agree(work, text_layout_range(work->prober->layout, number - 1, error), error))
        return true;
    return !is_small && !failed(error) && ends_agree(work, predecessor, error);
}

/* ---- Probes ---- */

static enum flow take_hits(void *context, const uint64_t *positions, size_t count,
                           gammafs_error *error)
{
    struct likeness *work = context;
    for (size_t index = 0; index < count; index++)
        if (positions[index] < work->prober->packing->kept_bytes &&
            !numbers_push(&work->hits, positions[index], error))
            return FLOW_FAILED;
    return ++work->batches == MOST_BATCHES ? FLOW_STOP : FLOW_CONTINUE;
}

/* Looks a sample up in the kept text, and fills `hits` in ascending order. */
static bool probe(struct likeness *work, const struct sample *sample, gammafs_error *error)
{
    const struct packing *packing = work->prober->packing;
    /* On one thread, the batches are always the same. */
    const struct job alone = {.threads = 1, .observer = packing->job.observer};
    uint8_t bytes[PROBE_BYTES];
    struct frame_set frames = {0};
    const struct locate_request request = {.pattern = bytes,
                                           .length = sizeof bytes,
                                           .job = &alone,
                                           .sink = take_hits,
                                           .context = work,
                                           .frames = &frames};
    work->hits.count = work->batches = 0;
    if (prober_prepare(work->prober, sample->position, bytes, &frames, error))
        locate(packing->kept_index, &request, error);
    frame_set_free(&frames);
    return !failed(error) && numbers_sort(work->hits.values, work->hits.count, error);
}

/*
 * Makes a candidate of the range around each hit. A content of about the new one's length is taken
 * whole, since its parts may stand in another order, as the contigs of a genome do.
 */
static bool list_candidates(struct likeness *work, const struct sample *sample,
                            gammafs_error *error)
{
    const uint64_t length = length_of(work->content);
    struct interval range = {0};
    for (size_t index = 0; index < work->hits.count; index++) {
        const uint64_t hit = work->hits.values[index];
        if (hit < range.end)
            continue;
        if (!prober_find_content(work->prober, hit, &range, error))
            return false;
        if (length_of(range) > 2 * length)
            range = range_around(range, hit, sample->position - work->content.start, length);
        if (!interval_list_push(&work->candidates, range.start, range.end, error))
            return false;
    }
    return true;
}

/* Keeps the candidates with a hit. If none has one, all stay, and the sample is left for later. */
static void narrow_candidates(struct likeness *work)
{
    struct interval_list *candidates = &work->candidates;
    size_t kept = 0;
    size_t hit = 0;
    for (size_t index = 0; index < candidates->count; index++) {
        const struct interval range = candidates->items[index];
        while (hit < work->hits.count && work->hits.values[hit] < range.start)
            hit++;
        if (hit < work->hits.count && work->hits.values[hit] < range.end)
            candidates->items[kept++] = range;
    }
    if (kept > 0)
        candidates->count = kept;
}

/* What a good predecessor leaves uncovered is mostly new, and earns few probes. */
static bool may_probe(const struct likeness *work)
{
    const uint64_t bytes = uncovered_bytes(work);
    const uint64_t least = minimum(
        LEAST_PROBES_OF_FILE, bytes / (work->is_version ? BYTES_PER_PROBE : LEAST_BYTES_PER_PROBE));
    return work->prober->probes_left > 0 && work->misses < least + bytes / MARGIN_BYTES;
}

/* One round of probes. Of equal candidates it takes the last, which is likeliest to be recent. */
static bool find_candidate(struct likeness *work, struct interval *range, gammafs_error *error)
{
    const uint64_t most_probes = minimum(
        MOST_PROBES_OF_ROUND, LEAST_PROBES_OF_FILE + length_of(work->content) / MARGIN_BYTES);
    uint64_t probes = 0;
    work->candidates.count = 0;
    for (size_t slot = 0; slot < work->slots && probes < most_probes &&
                          work->candidates.count != 1 && may_probe(work);
         slot++) {
        struct sample *sample = &work->samples[slot];
        if (sample->position == 0 || sample->is_covered || sample->is_spent)
            continue;
        if (!probe(work, sample, error))
            return false;
        sample->is_spent = work->hits.count == 0 || work->candidates.count == 0;
        work->misses += work->hits.count == 0;
        probes += work->hits.count > 0;
        if (work->candidates.count > 0)
            narrow_candidates(work);
        else if (!list_candidates(work, sample, error))
            return false;
    }
    if (work->candidates.count > 0)
        *range = work->candidates.items[work->candidates.count - 1];
    return work->candidates.count > 0;
}

/* ---- The cover ---- */

/* Adds ranges until no probe finds more. `chosen` has this content's ranges from `first` on. */
static bool extend_cover(struct likeness *work, struct interval_list *chosen, size_t first,
                         gammafs_error *error)
{
    const uint64_t length = length_of(work->content);
    const uint64_t allowed = ROOM_FACTOR * length + work->spare_bytes;
    uint64_t taken = chosen->count > first ? length_of(chosen->items[first]) : 0;
    uint64_t wasted = 0;
    struct interval range;
    /* Reading a candidate takes time by its length, so those that are not kept have a limit. */
    while (wasted <= ROOM_FACTOR * length && find_candidate(work, &range, error)) {
        const struct overlap overlap = compare(work, range, error);
        const size_t lost = work->covered + overlap.gained - overlap.samples;
        const bool replaces = lost * NEGLIGIBLE_DIVISOR <= overlap.gained;
        if (!replaces && taken + length_of(range) > allowed) {
            wasted += length_of(range);
            continue;
        }
        if (replaces) {
            chosen->count = first;
            wasted += taken;
            taken = 0;
        }
        taken += length_of(range);
        if (failed(error) || !interval_list_push(chosen, range.start, range.end, error))
            return false;
        cover(work, replaces);
        /* A stock phrase leads to a range that holds little else. */
        work->misses += overlap.gained * NEGLIGIBLE_DIVISOR < work->filled;
    }
    work->spare_bytes = excess(allowed, taken);
    return !failed(error);
}

bool likeness_is_in_cluster(struct likeness *work, size_t number, gammafs_error *error)
{
    const struct interval content = text_layout_range(work->prober->layout, number, error);
    if (number == work->prober->packing->kept_contents || length_of(content) > SMALL_CONTENT_BYTES)
        return false;
    const struct interval before = text_layout_range(work->prober->layout, number - 1, error);
    clear_samples(work, length_of(content), CLUSTER_SAMPLES);
    return length_of(before) <= 2 * length_of(content) &&
           visit_strings(work, content, keep_sample, error) &&
           2 * compare(work, before, error).samples > work->filled;
}

bool likeness_choose(struct likeness *work, size_t number, struct interval predecessor,
                     struct interval_list *chosen, gammafs_error *error)
{
    struct prober *prober = work->prober;
    const size_t first = chosen->count;
    const bool has_predecessor = length_of(predecessor) > 0;
    work->content = text_layout_range(prober->layout, number, error);
    work->misses = 0;
    const bool is_settled =
        has_predecessor ? interval_list_push(chosen, predecessor.start, predecessor.end, error) &&
                              is_plainly_version(work, number, predecessor, error)
                        : prober->probes_left == 0;
    work->last_predecessor = predecessor;
    if (is_settled || failed(error))
        return !failed(error);
    clear_samples(work, length_of(work->content), MOST_SAMPLES);
    if (!visit_strings(work, work->content, keep_sample, error))
        return false;
    if (has_predecessor) {
        compare(work, predecessor, error);
        cover(work, true);
    }
    work->is_version = has_predecessor && is_mostly_covered(work);
    work->confirmed_versions += work->is_version;
    const struct prober before = *prober;
    if (failed(error) || !extend_cover(work, chosen, first, error))
        return false;
    /*
     * A find saves more than it cost, so it is refunded, and the next file of a renamed folder can
     * still probe.
     */
    if (!work->is_version && is_mostly_covered(work)) {
        prober->probes_left =
            maximum(prober->probes_left, minimum(before.probes_left, LEAST_PROBES_OF_FILE));
        prober->frames_left = maximum(prober->frames_left, before.frames_left);
    }
    return true;
}

struct likeness *likeness_new(struct prober *prober, gammafs_error *error)
{
    struct likeness *work = allocate_zeroed(1, sizeof *work, error);
    if (work == NULL)
        return NULL;
    const struct text_layout *layout = prober->layout;
    work->prober = prober;
    work->spare_bytes =
        excess(prober->text->room, ROOM_FACTOR * (layout->length - prober->text->start));
    return work;
}

void likeness_free(struct likeness *work)
{
    if (work == NULL)
        return;
    free(work->candidates.items);
    numbers_free(&work->hits);
    free(work);
}
