/*
 * A patch as `affected` looks for it. Each hunk has two sides: the lines that a file has before the
 * hunk is applied, and those that it has after.
 */
#ifndef GAMMAFS_HISTORY_PATCH_H
#define GAMMAFS_HISTORY_PATCH_H

#include "query/match/reader.h"

enum patch_side {
    SIDE_BEFORE,
    SIDE_AFTER,
    SIDE_COUNT,
    BOTH_SIDES = 1 << SIDE_BEFORE | 1 << SIDE_AFTER /* as a set of sides */
};

/* The two ends of a side, and the two directions in which it is compared from its seed. */
enum side_end {
    END_TOP,
    END_BOTTOM,
    END_COUNT
};

struct hunk_side {
    /*
     * The lines that are not blank, each between two newlines. Of their white space, only one
     * space between two words is left.
     */
    struct buffer text;
    /* The lines as they are. Only a side without a word keeps them, having little else to show. */
    struct buffer exact_text;
    bool has_word;
    uint32_t lines;
    uint32_t spare_lines[END_COUNT]; /* the context that a match may give up */
    bool is_at_edge[END_COUNT];      /* the hunk shows that the file ends there */
    /* A word of `text` that every match has, or else one sign. Empty if the side has no lines. */
    size_t seed_start;
    size_t seed_length;
    uint32_t seed_line;
};

struct hunk {
    struct hunk_side sides[SIDE_COUNT];
    size_t file;
    uint64_t line; /* of its "@@" in the patch */
};

/* The changes to one file. Several commits in one patch may each have such a part for one path. */
struct patch_file {
    /* Numbers among the patch's paths. Where one side is absent, the other's path stands for it. */
    uint32_t paths[SIDE_COUNT];
    size_t first_hunk;
    size_t hunk_count;
};

struct gammafs_patch {
    char *name;
    struct interner paths; /* each with its NUL, so that equal paths have one address */
    struct patch_file *files;
    size_t file_count;
    struct hunk *hunks;
    size_t hunk_count;
};

static inline const char *patch_path(const struct gammafs_patch *patch,
                                     const struct patch_file *file, enum patch_side side)
{
    return (const char *)interner_get(&patch->paths, file->paths[side]).bytes;
}

/* ---- One side of a hunk (hunk_side.c) ---- */

/* Appends a line of the patch, without its first column. */
bool hunk_side_add_line(struct hunk_side *side, gammafs_bytes line, gammafs_error *error);
/* After the last line. `context` counts the unchanged lines at each end that are not blank. */
void hunk_side_finish(struct hunk_side *side, const uint32_t context[END_COUNT]);
void hunk_side_free(struct hunk_side *side);

/* A place where a file has a side. */
struct side_match {
    bool is_found;
    bool has_word;
    uint32_t fuzz;
    uint32_t matched_bytes; /* of the side's text */
    struct interval place;  /* in the file */
};

/*
 * Compares the side with the reader's file, which has the seed at `offset`. Adds the bytes that it
 * read to `*work`. The caller checks `error`.
 */
struct side_match hunk_side_compare(const struct hunk_side *side, struct reader *reader,
                                    uint64_t offset, uint64_t *work, gammafs_error *error);

#endif
