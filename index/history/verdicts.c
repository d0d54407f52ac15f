/*
 * A file with the name that the patch gives is judged as patch(1) would judge it. Under any other
 * name, a few lines may be equal by chance, so more of them must match.
 */
#include "history/verdicts.h"

enum {
    /* Under another name, a file with all hunks but drifted context needs about two lines. */
    LEAST_BYTES_OF_ALL_HUNKS = 64,
    /* A file with only some of the hunks needs about six. */
    LEAST_BYTES_OF_SOME_HUNKS = 192
};

struct sighting sighting_choose(uint32_t hunk, const struct side_match matches[SIDE_COUNT])
{
    const struct side_match *before = &matches[SIDE_BEFORE];
    const struct side_match *after = &matches[SIDE_AFTER];
    enum patch_side side = before->is_found ? SIDE_BEFORE : SIDE_AFTER;
    bool has_both = false;
    if (before->is_found && after->is_found) {
        /* Lines that are added at the end of a file leave the old side whole, inside the new. */
        const bool overlap =
            before->place.start < after->place.end && after->place.start < before->place.end;
        if (before->fuzz != after->fuzz)
            side = before->fuzz < after->fuzz ? SIDE_BEFORE : SIDE_AFTER;
        else if (before->has_word != after->has_word)
            side = before->has_word ? SIDE_BEFORE : SIDE_AFTER;
        else if (overlap && before->matched_bytes != after->matched_bytes)
            side = before->matched_bytes > after->matched_bytes ? SIDE_BEFORE : SIDE_AFTER;
        else
            has_both = true;
    }
    return (struct sighting){.hunk = hunk,
                             .matched_bytes = matches[side].matched_bytes,
                             .fuzz = (uint16_t)matches[side].fuzz,
                             .sides = (uint8_t)(has_both ? BOTH_SIDES : 1 << side)};
}

/* What a content has of one file of the patch. */
struct verdict {
    uint32_t sides; /* those that every hunk has */
    uint32_t fuzz;
    uint64_t matched_bytes;
    bool has_all_hunks;
    bool has_word; /* among the matched bytes */
};

static uint32_t empty_sides(const struct hunk *hunk)
{
    return (uint32_t)(hunk->sides[SIDE_BEFORE].lines == 0) << SIDE_BEFORE |
           (uint32_t)(hunk->sides[SIDE_AFTER].lines == 0) << SIDE_AFTER;
}

/*
 * Takes the sightings of the file's hunks, which start at `*next`. A side that is empty, or one of
 * `ignored_sides` (which may be NULL), cannot be seen: a file that lacks the other side has it.
 */
static struct verdict judge_file(const struct gammafs_patch *patch, const struct patch_file *file,
                                 const uint8_t *ignored_sides, gammafs_bytes sightings,
                                 size_t *next)
{
    struct verdict verdict = {.sides = BOTH_SIDES, .has_all_hunks = true};
    for (size_t number = file->first_hunk; number < file->first_hunk + file->hunk_count; number++) {
        const struct hunk *hunk = &patch->hunks[number];
        const uint32_t unseen =
            empty_sides(hunk) | (ignored_sides != NULL ? ignored_sides[number] : 0);
        struct sighting sighting = {0};
        if (*next < sighting_count(sightings) && sighting_at(sightings, *next).hunk == number)
            sighting = sighting_at(sightings, (*next)++);
        if (sighting.is_overworked)
            continue;
        const uint32_t seen = sighting.sides & ~unseen;
        verdict.sides &= seen != 0 ? seen : unseen;
        verdict.has_all_hunks &= (seen | unseen) != 0;
        if (seen == 0)
            continue;
        verdict.fuzz = (uint32_t)maximum(verdict.fuzz, sighting.fuzz);
        verdict.matched_bytes += sighting.matched_bytes;
        verdict.has_word |=
            hunk->sides[seen == 1 << SIDE_AFTER ? SIDE_AFTER : SIDE_BEFORE].has_word;
    }
    return verdict;
}

/* How many names two paths share at their ends. */
static size_t count_shared_names(gammafs_bytes one, gammafs_bytes other)
{
    size_t names = 0;
    while (one.length > 0 && other.length > 0 &&
           one.bytes[one.length - 1] == other.bytes[other.length - 1]) {
        one.length--;
        other.length--;
        names += (one.length == 0 || one.bytes[one.length - 1] == '/') &&
                 (other.length == 0 || other.bytes[other.length - 1] == '/');
    }
    return names;
}

static bool is_beyond_chance(struct verdict verdict, bool has_patch_name)
{
    if (verdict.matched_bytes == 0)
        return false;
    /* Nearly every file has two braces somewhere, so by themselves they must match exactly. */
    if (has_patch_name)
        return verdict.has_word || verdict.fuzz == 0;
    return verdict.has_all_hunks
               ? verdict.fuzz == 0 || verdict.matched_bytes >= LEAST_BYTES_OF_ALL_HUNKS
               : verdict.matched_bytes >= LEAST_BYTES_OF_SOME_HUNKS;
}

/*
 * Several files of a patch may fit, as when it mends one fault in two like places. Those whose path
 * is most like the find's decide together.
 */
bool verdict_find(const struct gammafs_patch *patch, const uint8_t *common_sides,
                  gammafs_bytes sightings, struct find *find)
{
    size_t most_names = 0;
    uint32_t sides = BOTH_SIDES;
    for (size_t next = 0; next < sighting_count(sightings);) {
        const struct hunk *hunk = &patch->hunks[sighting_at(sightings, next).hunk];
        const struct patch_file *file = &patch->files[hunk->file];
        const size_t names =
            maximum(count_shared_names(find->path, bytes_of(patch_path(patch, file, SIDE_BEFORE))),
                    count_shared_names(find->path, bytes_of(patch_path(patch, file, SIDE_AFTER))));
        const struct verdict verdict =
            judge_file(patch, file, names == 0 ? common_sides : NULL, sightings, &next);
        if (names < most_names || !is_beyond_chance(verdict, names > 0))
            continue;
        if (find->patch_path == NULL || names > most_names) {
            *find = (struct find){.path = find->path,
                                  .patch_path = patch_path(patch, file, SIDE_AFTER)};
            most_names = names;
            sides = BOTH_SIDES;
        }
        sides &= verdict.sides;
        find->fuzz = (uint32_t)maximum(find->fuzz, verdict.fuzz);
    }
    find->state = sides == 1 << SIDE_BEFORE  ? GAMMAFS_STATE_BEFORE
                  : sides == 1 << SIDE_AFTER ? GAMMAFS_STATE_AFTER
                                             : GAMMAFS_STATE_PARTLY;
    return find->patch_path != NULL;
}
