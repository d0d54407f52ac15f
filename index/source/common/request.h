/* What the reader of any kind of source is asked to do, and how it reports what it leaves out. */
#ifndef GAMMAFS_SOURCE_COMMON_REQUEST_H
#define GAMMAFS_SOURCE_COMMON_REQUEST_H

#include "catalog/cursor.h"
#include "collection/collection.h"
#include "content/stamps.h"
#include "source/common/exclude.h"
#include "source/common/top_folder.h"

/* What the readers have met in all parts of one source, for the notices that come at the end. */
struct import_summary {
    struct top_folders tops;
    _Atomic bool has_decoded_name; /* --name-encoding has changed a name */
    _Atomic bool has_read_directory;
    _Atomic bool has_read_tar;
    _Atomic bool has_decompressed;
    _Atomic bool has_unpacked;
    struct exclusions exclusions;
};

/* For `add`: the annex of the image, which the collection's is laid over. */
struct annex_edit {
    const struct catalog *base;
    struct numbers *dropped; /* receives the entries of the base that are to go */
    bool is_changed;
};

struct import_request {
    const gammafs_source *source;
    struct collection *collection; /* NULL while a file is only probed; nothing is reported then */
    collection_node root;          /* the directory that receives the source's content */
    const char *root_name;         /* of a git source's `root` that is a child of the root */
    struct annex_edit *annex_edit; /* NULL unless an image exists */
    /* For `add`: the directory of the image that `root` joins, or NULL. */
    const struct cursor *held;
    const char *image_path; /* left out where it lies inside the source; may be NULL */
    const char *image_name; /* for messages; may be NULL */
    const struct job *job;
    struct stamps *stamps; /* for `add`; otherwise NULL */
    bool is_text_given;    /* an attractor file describes the text, which only files make up */
    /* For `verify`: the image that the source is compared with, and its folder for `root`. */
    const gammafs_image *compared;
    gammafs_entry compared_root;
    struct expansion_budget *expansion; /* limits an archive that --unpack has found; or NULL */
    bool is_layer;                      /* the archive is a layer of a container image */
    struct import_summary *summary;     /* import_source() and import_as_children() set it */
};

static inline size_t source_path_count(const gammafs_source *source)
{
    return 1 + source->more_path_count;
}

static inline const char *source_path(const gammafs_source *source, size_t index)
{
    return index == 0 ? source->path : source->more_paths[index - 1];
}

/*
 * The source's glob of tags, or tip of commits, with this index. `kind` is GAMMAFS_SELECT_TAGS or
 * GAMMAFS_SELECT_COMMITS. NULL follows the last.
 */
const char *source_selection(const gammafs_source *source, unsigned kind, size_t index);

static inline bool source_selects(const gammafs_source *source, unsigned kind)
{
    return source_selection(source, kind, 0) != NULL;
}

static inline bool source_takes_all_refs(const gammafs_source *source)
{
    return (source->flags & GAMMAFS_SOURCE_ALL_REFS) != 0;
}

/* Whether the source has whole histories: --commits or --all. */
static inline bool source_has_histories(const gammafs_source *source)
{
    return source_selects(source, GAMMAFS_SELECT_COMMITS) || source_takes_all_refs(source);
}

static inline bool source_asks_for_messages(const gammafs_source *source)
{
    return source_takes_all_refs(source) || (source->flags & GAMMAFS_SOURCE_MESSAGES) != 0;
}

/* Finds a child of the request's `held` directory. A missing one does not set `error`. */
bool import_find_held(const struct import_request *request, gammafs_bytes name,
                      struct cursor *child, gammafs_error *error);
/* Whether the root has the name, in the image or in the collection. The caller checks `error`. */
bool import_has_name(const struct import_request *request, gammafs_bytes name,
                     gammafs_error *error);

/*
 * Tells the user of something in the source that the image will not hold, and counts it in the
 * collection for `verify --against`. The message names the source or the file, and what is left
 * out. Several threads may call it at once.
 */
__attribute__((format(printf, 3, 4))) void
import_report_omission(const struct import_request *request, enum omission kind, const char *format,
                       ...);

/* Tells the user how something is stored, where nothing is left out. `verify` and -q omit it. */
__attribute__((format(printf, 2, 3))) void import_advise(const struct import_request *request,
                                                         const char *format, ...);

/* One read() of a stream, which a signal can cancel. `*received` is 0 only at its end. */
bool import_read_stream(const struct job *job, int descriptor, const char *name, uint8_t *bytes,
                        size_t capacity, size_t *received, gammafs_error *error);

/* Whether a failure concerns one entry of the source, unlike a full disk or a lack of memory. */
bool import_is_about_entry(const gammafs_error *cause);
/* Reports an entry as left out, if --skip-unreadable allows that. Otherwise fails with `cause`. */
bool import_skip(const struct import_request *request, const gammafs_error *cause,
                 gammafs_error *error);

#define fail_changed(error, path) \
    fail(error, GAMMAFS_ERROR_INPUT, "%s: it changed while it was being read", path)

#endif
