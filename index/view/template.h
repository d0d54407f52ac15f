/*
 * A template is the output for one content with gaps where the path goes, so equal files share it.
 * It is a run of fragments: a header of four bytes, with a length and a prefix, and then that many
 * bytes.
 */
#ifndef GAMMAFS_VIEW_TEMPLATE_H
#define GAMMAFS_VIEW_TEMPLATE_H

#include "query/match/finder.h"
#include "support/escape.h"

/* What goes before the bytes of a fragment. */
enum fragment_prefix {
    PREFIX_NOTHING,
    PREFIX_PATH,
    PREFIX_GROUP,        /* the separator of groups of lines, unless nothing was printed yet */
    PREFIX_BINARY_NOTICE /* nothing, but the observer hears that the file matches */
};

struct fragment {
    enum fragment_prefix prefix;
    gammafs_bytes text;
};

/* Takes the first fragment off a template; false at its end. */
static inline bool template_next(gammafs_bytes *fragments, struct fragment *fragment)
{
    uint32_t header = 0;
    if (fragments->length == 0)
        return false;
    memcpy(&header, fragments->bytes, sizeof header);
    *fragment = (struct fragment){header & 3, {fragments->bytes + sizeof header, header >> 2}};
    fragments->bytes += sizeof header + fragment->text.length;
    fragments->length -= sizeof header + fragment->text.length;
    return true;
}

/* How far the lines of a file have been rendered. */
struct line_progress {
    struct line_mark mark;
    uint64_t next; /* the first byte that is neither rendered nor skipped */
    uint64_t context_left;
    bool open;
    /* Of the line that is open. */
    uint64_t start;
    uint64_t end;
    const char *separator;
    bool by_match;   /* each match in it makes a line of output */
    bool is_encoded; /* it is in the query's encoding */
    bool any;
};

struct record_count {
    uint64_t record;
    uint64_t hits;
};

struct renderer;
struct style;

/* Called when the templates have grown past `room`. Stopping abandons the content. */
typedef enum flow (*template_overflow)(struct renderer *renderer, gammafs_error *error);

/* One for each thread. */
struct renderer {
    const struct view *view;
    const struct style *style;
    struct finder finder;
    struct finder *context_finder; /* made when an inverted search first needs it */
    struct reader reader;
    struct buffer bytes;
    size_t fragment_start;
    size_t room;
    template_overflow overflow;
    void *context; /* for `overflow` */
    bool abandoned;
    uint64_t hits;
    struct line_progress lines;
    struct buffer scratch;
    struct buffer record_name;
    uint64_t named_record;
    struct record_count record_count; /* of the record that has the last match */
};

/*
 * Appends the template of a content to renderer->bytes, and counts its hits in renderer->hits. Sets
 * renderer->abandoned if `overflow` stopped it.
 */
bool renderer_run(struct renderer *renderer, const struct content *content,
                  const struct group *group, gammafs_error *error);
void renderer_free(struct renderer *renderer);

/* The bytes of a fragment are appended to renderer->bytes between these two. */
static inline bool template_open(struct renderer *renderer, enum fragment_prefix prefix,
                                 gammafs_error *error)
{
    const uint32_t header = prefix;
    renderer->fragment_start = renderer->bytes.length;
    return append_bytes(&renderer->bytes, &header, sizeof header, error);
}

bool template_close(struct renderer *renderer, gammafs_error *error);

#endif
