/*
 * A draft is the output for one content with gaps where the path goes, so equal files share it. It
 * is a run of pieces: a header of four bytes, with a length and a lead, and then that many bytes.
 */
#ifndef GAMMAFS_QUERY_DRAFT_H
#define GAMMAFS_QUERY_DRAFT_H

#include "query/finder.h"
#include "view/escape.h"

/* What goes before the bytes of a piece. */
enum lead {
    LEAD_NOTHING,
    LEAD_PATH,
    LEAD_GROUP /* the separator of groups of lines, unless nothing was printed yet */
};

struct piece {
    enum lead lead;
    gammafs_bytes text;
};

/* Takes the first piece off a draft; false at its end. */
static inline bool draft_next(gammafs_bytes *draft, struct piece *piece)
{
    uint32_t header = 0;
    if (draft->length == 0)
        return false;
    memcpy(&header, draft->bytes, sizeof header);
    *piece = (struct piece){header & 3, {draft->bytes + sizeof header, header >> 2}};
    draft->bytes += sizeof header + piece->text.length;
    draft->length -= sizeof header + piece->text.length;
    return true;
}

/* How far the lines of a file have been drafted. */
struct line_progress {
    struct line_mark mark;
    uint64_t next; /* the first byte that is neither drafted nor skipped */
    uint64_t end;  /* of the line that is open */
    uint64_t context_left;
    bool open;
    bool any;
};

struct drafter;
struct style;

/* Called when the drafts have grown past `room`. False ends the content, as a sink's does. */
typedef bool (*draft_overflow)(struct drafter *drafter, gammafs_error *error);

/* One for each thread. */
struct drafter {
    const struct view *view;
    const struct style *style;
    struct finder finder;
    struct reader reader;
    struct buffer bytes;
    size_t piece_start;
    size_t room;
    draft_overflow overflow;
    void *context; /* for `overflow` */
    bool abandoned;
    uint64_t hits;
    struct line_progress lines;
    struct buffer scratch;
    struct buffer record_name;
    uint64_t named_record;
};

/*
 * Appends the draft of a content to drafter->bytes, and counts its hits in drafter->hits. Sets
 * drafter->abandoned if `overflow` ended it.
 */
bool drafter_run(struct drafter *drafter, const struct content *content, const struct group *group,
                 gammafs_error *error);
void drafter_free(struct drafter *drafter);

/* The bytes of a piece are appended to drafter->bytes between these two. */
static inline bool draft_open(struct drafter *drafter, enum lead lead, gammafs_error *error)
{
    const uint32_t header = lead;
    drafter->piece_start = drafter->bytes.length;
    return append_bytes(&drafter->bytes, &header, sizeof header, error);
}

bool draft_close(struct drafter *drafter, gammafs_error *error);

#endif
