/*
 * A template is the output for one content, with gaps where the path goes, so that equal files can
 * share it. It is a run of fragments. Each has a header of four bytes, with its length above its
 * `enum fragment_prefix`, and then that many bytes of text. A renderer makes templates.
 */
#ifndef GAMMAFS_VIEW_TEMPLATE_H
#define GAMMAFS_VIEW_TEMPLATE_H

#include "query/match/finder.h"
#include "support/escape.h"
#include "support/memory.h"

/* What the printer puts before the text of a fragment. */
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

struct renderer;
struct style;
struct view;

/* The half of a view that makes templates. It runs on any thread. Only `match` must be set. */
struct rendering {
    /* The size of renderer->state, which starts zeroed and serves one content after another. */
    size_t state_bytes;
    /* Called before each content. */
    void (*start)(struct renderer *renderer);
    /* FLOW_STOP ends the search of this content. */
    enum flow (*match)(struct renderer *renderer, const struct match *match, gammafs_error *error);
    /* Called after the last match of each content. */
    bool (*end)(struct renderer *renderer, gammafs_error *error);
    /* Frees what the state points to. */
    void (*free_state)(void *state);
};

/* Each thread has one. */
struct renderer {
    const struct view *view;
    const struct style *style;
    void *state; /* of the view's rendering */
    struct finder finder;
    struct reader reader;  /* of the text around matches */
    struct buffer bytes;   /* the templates so far */
    size_t fragment_start; /* where the open fragment starts in `bytes` */
    size_t room;           /* in bytes */
    /* Called when `bytes` has grown past `room`. FLOW_STOP abandons the content. */
    enum flow (*overflow)(struct renderer *renderer, gammafs_error *error);
    void *context; /* for `overflow` */
    bool abandoned;
    uint64_t hits; /* in the current content */
};

/*
 * Appends the template of a content to renderer->bytes, and counts its hits in renderer->hits. Sets
 * renderer->abandoned if `overflow` stopped the work.
 */
bool renderer_run(struct renderer *renderer, const struct content *content,
                  const struct group *group, gammafs_error *error);
void renderer_free(struct renderer *renderer);

/* Opens a fragment. Its text is then appended to renderer->bytes, up to template_close(). */
static inline bool template_open(struct renderer *renderer, enum fragment_prefix prefix,
                                 gammafs_error *error)
{
    const uint32_t header = prefix;
    renderer->fragment_start = renderer->bytes.length;
    return append_bytes(&renderer->bytes, &header, sizeof header, error);
}

bool template_close(struct renderer *renderer, gammafs_error *error);

#endif
