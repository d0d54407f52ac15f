/*
 * Climbs from a content or a piece to the pieces that hold it. Each layer lists the referrers among
 * its own pieces, so a subject's referrers lie in the layer that brought it and in later ones.
 */
#include "catalog/backend_shared.h"

#include "support/interner.h"

#include <stdlib.h>

static uint64_t range_length(struct number_range range)
{
    return range.end - range.first;
}

bool referrers_of(const struct catalog *catalog, const struct catalog_layer *layer,
                  uint64_t subject, uint64_t *first, uint64_t *end, gammafs_error *error)
{
    const struct number_range *own = layer->ranges.subjects;
    const uint64_t kind = subject >> SUBJECT_KIND_SHIFT;
    const uint64_t number = (uint32_t)subject;
    uint64_t index = kind == SUBJECT_PIECE ? 0 : range_length(own[SUBJECT_PIECE]);
    *first = *end = 0;
    if (kind < SUBJECT_NAME && number >= own[kind].end)
        return true;
    if (kind < SUBJECT_NAME && number >= own[kind].first) {
        index += number - own[kind].first;
    } else {
        const struct column *others = &layer->other_subjects;
        const uint64_t count = column_upper_bound(others, 0, others->count, subject, error);
        if (count == 0 || column_get(others, count - 1, error) != subject)
            return !failed(error);
        index = range_length(own[SUBJECT_PIECE]) + range_length(own[SUBJECT_CONTENT]) + count - 1;
    }
    const uint64_t start = column_get(&layer->referrer_starts, index, error);
    const uint64_t next = column_get(&layer->referrer_starts, index + 1, error);
    if (failed(error) || !column_load_range(&layer->referrers, start, next - start, error))
        return false;
    *first = start;
    *end = next;
    return next - start <= pieces_count(catalog) + anchors_count(catalog) ||
           fail_files_disagree(error, catalog);
}

static bool list_in_layer(const struct catalog *catalog, const struct catalog_layer *layer,
                          uint64_t subject, struct numbers *referrers, gammafs_error *error)
{
    uint64_t index = 0;
    uint64_t end = 0;
    bool going = referrers_of(catalog, layer, subject, &index, &end, error);
    for (; going && index < end; index++) {
        const uint64_t referrer = column_peek(&layer->referrers, index);
        going = referrer < pieces_count(catalog) + anchors_count(catalog)
                    ? numbers_push(referrers, referrer, error)
                    : fail_files_disagree(error, catalog);
    }
    return going;
}

bool referrers_list(const struct catalog *catalog, uint64_t subject, struct numbers *referrers,
                    gammafs_error *error)
{
    for (uint32_t layer = 0; layer < catalog->layer_count; layer++)
        if (!list_in_layer(catalog, &catalog->layers[layer], subject, referrers, error))
            return false;
    return true;
}

bool referrers_mark_pieces(const struct catalog *catalog, uint64_t content, uint8_t *marks,
                           struct numbers *pending, gammafs_error *error)
{
    const uint64_t pieces = pieces_count(catalog);
    const struct catalog_layer *const layers_end = catalog->layers + catalog->layer_count;
    bool is_held = false;
    pending->count = 0;
    for (uint64_t subject = subject_of(SUBJECT_CONTENT, content);;
         subject = subject_of(SUBJECT_PIECE, pending->values[--pending->count])) {
        for (const struct catalog_layer *layer = catalog->layers; layer < layers_end; layer++) {
            uint64_t index = 0;
            uint64_t end = 0;
            if (!referrers_of(catalog, layer, subject, &index, &end, error))
                return false;
            is_held |= index < end;
            for (; index < end; index++) {
                const uint64_t referrer = column_peek(&layer->referrers, index);
                if (referrer >= pieces || marks[referrer] != 0)
                    continue;
                marks[referrer] = 1;
                if (!numbers_push(pending, referrer, error))
                    return false;
            }
        }
        if (pending->count == 0)
            return is_held;
    }
}

/* ---- From a content to an entry. A way up may end in a piece that no tree has any more. ---- */

/* A step that is still to be tried: from `subject`, in which the file has `offset`, upwards. */
struct climb_step {
    uint64_t referrer;
    uint64_t subject;
    uint64_t offset;
};

struct climb {
    const struct catalog *catalog;
    bool takes_annex;
    struct interner tried; /* pieces */
    struct numbers referrers;
    struct climb_step *steps;
    size_t step_count;
    size_t step_capacity;
};

/* The oldest referrer mostly leads to the first file, but after an edit it often leads nowhere. */
static bool push_steps(struct climb *climb, uint64_t subject, uint64_t offset, gammafs_error *error)
{
    const bool newest_first = (climb->catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_EDITED) != 0;
    struct numbers *referrers = &climb->referrers;
    referrers->count = 0;
    if (climb->step_count > most_referrers(climb->catalog))
        return fail_files_disagree(error, climb->catalog);
    if (!referrers_list(climb->catalog, subject, referrers, error) ||
        !reserve(&climb->steps, &climb->step_capacity, climb->step_count + referrers->count,
                 sizeof *climb->steps, error))
        return false;
    for (size_t index = 0; index < referrers->count; index++)
        climb->steps[climb->step_count++] = (struct climb_step){
            referrers->values[newest_first ? index : referrers->count - 1 - index], subject,
            offset};
    return true;
}

/* Adds to the step's offset that of the referrer's first slot with the subject. */
static bool add_offset(const struct catalog *catalog, struct climb_step *step, gammafs_error *error)
{
    struct piece piece;
    if (!piece_open(catalog, step->referrer, &piece, error))
        return false;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        if (slot_subject(slot.kind, slot.target) == step->subject) {
            step->offset += slot.offset + (slot.kind == SLOT_DIRECTORY);
            return true;
        }
    }
    return fail_files_disagree(error, catalog);
}

/* Gives the file if the step reaches a top or an anchor, and otherwise the root. */
static gammafs_entry take_step(struct climb *climb, struct climb_step step, gammafs_error *error)
{
    const struct catalog *catalog = climb->catalog;
    if (step.referrer >= pieces_count(catalog))
        return anchor_at(catalog, step.referrer - pieces_count(catalog)).entry + 1 + step.offset;
    const uint64_t tried = interner_count(&climb->tried);
    if (interner_number(&climb->tried, &step.referrer, sizeof step.referrer, error) != tried ||
        !add_offset(catalog, &step, error))
        return GAMMAFS_ROOT;
    for (enum top top = TOP_ROOT; !catalog->has_listings && top < TOPS; top++)
        if (catalog->tops[top].slot.target == step.referrer &&
            (top == TOP_ROOT || climb->takes_annex))
            return catalog->tops[top].entries.first + 1 + step.offset;
    push_steps(climb, subject_of(SUBJECT_PIECE, step.referrer), step.offset, error);
    return GAMMAFS_ROOT;
}

size_t referrers_find_files(const struct catalog *catalog, uint64_t content, bool takes_annex,
                            gammafs_entry *files, size_t most, gammafs_error *error)
{
    const uint64_t subject = subject_of(SUBJECT_CONTENT, content);
    struct climb climb = {.catalog = catalog, .takes_annex = takes_annex};
    size_t count = 0;
    if (anchors_load(catalog, error))
        push_steps(&climb, subject, 0, error);
    while (count < most && climb.step_count > 0 && !failed(error)) {
        files[count] = take_step(&climb, climb.steps[--climb.step_count], error);
        if (files[count] == GAMMAFS_ROOT)
            continue;
        /* The next file comes from another piece of the content, and may share the way up. */
        count++;
        interner_free(&climb.tried);
        while (climb.step_count > 0 && climb.steps[climb.step_count - 1].subject != subject)
            climb.step_count--;
    }
    interner_free(&climb.tried);
    numbers_free(&climb.referrers);
    free(climb.steps);
    return count;
}
