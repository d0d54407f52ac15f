/*
 * libgammafs: a compressed self-index over a tree of files.
 *
 * A function that can fail returns a status and describes the failure in `error`, which must not
 * be NULL. An open image may be used by any number of threads at once. The library never prints,
 * never exits and has no mutable globals.
 *
 * Zero-initialise every options structure: zero selects the default of each field, and the
 * `reserved` fields must stay zero so that later versions can give them a meaning.
 */
#ifndef GAMMAFS_H
#define GAMMAFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GAMMAFS_API __attribute__((visibility("default")))

/* ---- Results and callbacks ---- */

typedef enum gammafs_status {
    GAMMAFS_OK = 0,
    GAMMAFS_ERROR_ARGUMENT = 1,     /* the call itself is wrong */
    GAMMAFS_ERROR_PATTERN = 2,      /* regex syntax, a letter that is no base, an empty pattern */
    GAMMAFS_ERROR_NOT_FOUND = 3,    /* no such path, record or attribute in the image */
    GAMMAFS_ERROR_EXISTS = 4,       /* the call would replace something */
    GAMMAFS_ERROR_SYSTEM = 5,       /* a system call failed: see `system_code` */
    GAMMAFS_ERROR_MEMORY = 6,       /* an allocation failed, or the work exceeds its budget */
    GAMMAFS_ERROR_NOT_IMAGE = 7,    /* the file is something else */
    GAMMAFS_ERROR_NEWER_FORMAT = 8, /* the image needs a later version of the library */
    GAMMAFS_ERROR_DAMAGED = 9,      /* a checksum or the structure of the image is wrong */
    GAMMAFS_ERROR_INPUT = 10,       /* a source, archive, pattern file or attractor is unusable */
    GAMMAFS_ERROR_LIMIT = 11,       /* past a documented limit, or past `max_hits` */
    GAMMAFS_ERROR_CANCELLED = 12    /* a callback asked to stop */
} gammafs_status;

typedef struct gammafs_error {
    gammafs_status status;
    int32_t system_code; /* errno, or 0 */
    char message[1024];  /* names the file and the cause; no final newline */
} gammafs_error;

/* Watches a long call. Each function may be NULL, and may be called from any of its threads. */
typedef struct gammafs_observer {
    /* Polled often; true ends the work with GAMMAFS_ERROR_CANCELLED. */
    bool (*cancelled)(void *context);
    /* `total` is 0 while it is unknown. */
    void (*progress)(void *context, const char *stage, uint64_t done, uint64_t total);
    /* Takes a message for the user about something that does not end the work. */
    void (*notice)(void *context, const char *message);
    void *context;
} gammafs_observer;

/* Takes output, in order. False ends the work with GAMMAFS_ERROR_CANCELLED. */
typedef bool (*gammafs_write_function)(void *context, const void *bytes, size_t length);

GAMMAFS_API const char *gammafs_version(void);

/* The first and the last second of a day, an hour, a minute or a second, counted from 1970. */
typedef struct gammafs_period {
    int64_t first;
    int64_t last;
} gammafs_period;

/*
 * Reads a date of ISO 8601, such as 2026-03-01, 2026-03-01T14:30 or 20260301T143000Z. Without an
 * offset it is local time. Any other text is GAMMAFS_ERROR_ARGUMENT.
 */
GAMMAFS_API gammafs_status gammafs_parse_time(const char *text, gammafs_period *period,
                                              gammafs_error *error);

/* ---- Opening an image ---- */

typedef struct gammafs_image gammafs_image;

typedef enum gammafs_kernels {
    GAMMAFS_KERNELS_AUTO = 0,
    GAMMAFS_KERNELS_PORTABLE = 1,
    GAMMAFS_KERNELS_AVX2 = 2 /* GAMMAFS_ERROR_ARGUMENT on a processor without it */
} gammafs_kernels;

typedef struct gammafs_open_options {
    uint64_t cache_bytes; /* for decoded literal frames; default 256 MiB, taken as it is used */
    uint32_t threads;     /* the most that one call uses; default: one for each processor */
    gammafs_kernels kernels;
    union {
        /*
         * If not NULL, it is copied, and its `notice` is called once if the image turns out to be
         * damaged and its parity mends a read. That may happen in any call, on any thread.
         */
        const gammafs_observer *observer;
        uint64_t observer_room;
    };
    uint64_t reserved[5];
} gammafs_open_options;

/* `options` may be NULL. Opening starts no thread, so a process may fork afterwards. */
GAMMAFS_API gammafs_status gammafs_open(const char *path, const gammafs_open_options *options,
                                        gammafs_image **image, gammafs_error *error);
/* As gammafs_open(), on a duplicate of `descriptor`. Messages call the image `name`. */
GAMMAFS_API gammafs_status gammafs_open_descriptor(int descriptor, const char *name,
                                                   const gammafs_open_options *options,
                                                   gammafs_image **image, gammafs_error *error);
GAMMAFS_API void gammafs_close(gammafs_image *image);
/*
 * An image opens even if a part that only some calls need is damaged. This function fails with the
 * first such damage, and figures of gammafs_get_info() may then be too low. It reads nothing.
 */
GAMMAFS_API gammafs_status gammafs_opened_whole(const gammafs_image *image, gammafs_error *error);
/*
 * An open image keeps its state, whatever is added or removed afterwards. This tells whether
 * opening `path` now would give another state. It costs a few system calls.
 */
GAMMAFS_API gammafs_status gammafs_is_outdated(const gammafs_image *image, const char *path,
                                               bool *is_outdated, gammafs_error *error);
/*
 * For a program that will search many times: decodes the image's tables now, up to half of
 * `cache_bytes`, and decodes its frames if the cache can hold them all. Other threads may use the
 * image meanwhile. `observer` may be NULL.
 */
GAMMAFS_API gammafs_status gammafs_preload(const gammafs_image *image,
                                           const gammafs_observer *observer, gammafs_error *error);

typedef enum gammafs_level {
    GAMMAFS_LEVEL_DEFAULT = 0, /* for an image that exists, the level that it was packed at */
    GAMMAFS_LEVEL_FAST = 1,
    GAMMAFS_LEVEL_NORMAL = 2, /* --level default */
    GAMMAFS_LEVEL_BEST = 3
} gammafs_level;

typedef struct gammafs_info {
    uint32_t format_version;
    uint32_t levels; /* of the first segment's Γ-tree, as are the two sizes of blocks below */
    const char *attractor; /* the kind of the first segment's attractor, such as "lz77" */
    uint64_t entries;      /* the root included */
    uint64_t files;        /* regular files; each hard link counts */
    uint64_t distinct_files;
    uint64_t fasta_files;    /* distinct files that are indexed as FASTA */
    uint64_t bytes;          /* the sum of the files' sizes */
    uint64_t text_bytes;     /* the paper's n: the length of the text */
    uint64_t attractor_size; /* the paper's γ: the number of positions in the attractor */
    uint64_t leaf_bytes;
    uint64_t top_block_bytes;
    uint64_t leaves; /* the paper's w */
    uint64_t pointer_leaves;
    uint64_t spans;         /* runs of leaves that are stored as one */
    uint64_t literal_bytes; /* of the text in literal leaves, before compression */
    uint64_t image_bytes;
    bool has_private_entries; /* some user may not read a file, even a dropped one, or a folder */
    union {
        gammafs_level level; /* that the image was packed at */
        uint64_t level_room;
    };
    uint64_t checksum; /* covers every byte of the image, so it tells one image from another */
    uint64_t parity_percent; /* 0 if the image has no parity */
    uint64_t erasures;       /* rises each time that something is removed, and not only dropped */
    /* False if no entry has an extended attribute, or none in the namespace "trusted". */
    bool has_xattrs;
    bool has_trusted_xattrs;
    uint64_t reserved[3];
} gammafs_info;

GAMMAFS_API void gammafs_get_info(const gammafs_image *image, gammafs_info *info);
/* Names the `index`th section and its size; false past the last. The sizes add up to the image. */
GAMMAFS_API bool gammafs_get_section(const gammafs_image *image, uint32_t index, const char **name,
                                     uint64_t *bytes);

/*
 * The text is stored in segments, each with its own Γ-tree. `add` appends a segment, or merges the
 * last ones with the new text, and a large source is packed in several. The fields mean what those
 * of gammafs_info do. Where damage hides a segment's shape, those from `levels` on are 0.
 */
typedef struct gammafs_segment {
    uint64_t text_start;
    uint64_t text_bytes;
    uint64_t image_bytes; /* of the segment's tree, literal text and search index */
    const char *attractor;
    uint64_t levels;
    uint64_t top_block_bytes;
    uint64_t leaf_bytes;
    uint64_t attractor_size;
    uint64_t leaves;
    uint64_t pointer_leaves;
    uint64_t literal_bytes;
    uint64_t reserved[5];
} gammafs_segment;

/* Describes the `index`th segment, in the order of the text; false past the last. */
GAMMAFS_API bool gammafs_get_segment(const gammafs_image *image, uint32_t index,
                                     gammafs_segment *segment);

/* Reads the image file itself, without checksums. The range must lie inside `image_bytes`. */
GAMMAFS_API gammafs_status gammafs_read_image(const gammafs_image *image, uint64_t offset,
                                              void *buffer, size_t length, gammafs_error *error);

/* ---- The packed tree ---- */

/*
 * Entries are numbered in path order (component by component, as `ls -v`), a directory before its
 * content, so a subtree is a range of numbers.
 */
typedef uint64_t gammafs_entry;
#define GAMMAFS_ROOT ((gammafs_entry)0)

#define GAMMAFS_MAX_NAME 255
#define GAMMAFS_MAX_DEPTH 4096

/* The attributes that damage can hide, each with the value that gammafs_stat then has. */
enum {
    GAMMAFS_LOST_MODE = 1 << 0,        /* the right type, with 0600 or for a directory 0700 */
    GAMMAFS_LOST_OWNER = 1 << 1,       /* UINT32_MAX as user and group */
    GAMMAFS_LOST_XATTRS = 1 << 2,      /* none */
    GAMMAFS_LOST_TIME = 1 << 3,        /* 0 seconds */
    GAMMAFS_LOST_NANOSECONDS = 1 << 4, /* 0 */
    GAMMAFS_LOST_INODE = 1 << 5,       /* the entry itself */
    GAMMAFS_LOST_LINK_COUNT = 1 << 6,  /* 1 */
    /* With any of these it is unknown who may use the entry: an ACL is an extended attribute. */
    GAMMAFS_LOST_ACCESS = GAMMAFS_LOST_MODE | GAMMAFS_LOST_OWNER | GAMMAFS_LOST_XATTRS
};

typedef struct gammafs_stat {
    gammafs_entry parent;      /* the root is its own parent */
    gammafs_entry subtree_end; /* the first entry that is not below this one */
    gammafs_entry inode;       /* the first of its hard links, or the entry itself */
    uint64_t size;             /* of a file's content or a symlink's target, otherwise 0 */
    uint64_t children;
    uint64_t device; /* of a device node, as makedev() gives it */
    int64_t mtime_seconds;
    uint32_t mtime_nanoseconds;
    uint32_t mode; /* type and permissions, as st_mode */
    uint32_t links;
    uint32_t user;
    uint32_t group;
    uint32_t xattrs;     /* how many extended attributes it has */
    uint64_t hole_bytes; /* the part of `size` that lies in holes */
    /*
     * For a directory whose subtree is stored once, as those of git revisions are, a number for
     * that subtree; otherwise 0. Equal numbers mean equal names, modes and bytes. Each entry in
     * such a subtree has mode 0644 or 0755, or is a symlink.
     */
    uint64_t shared_tree;
    union {
        uint32_t lost; /* GAMMAFS_LOST_ flags */
        uint64_t lost_room;
    };
    uint64_t reserved[1];
} gammafs_stat;

/* Bytes that belong to the image, or to the caller. They do not end in a NUL. */
typedef struct gammafs_bytes {
    const uint8_t *bytes;
    size_t length;
} gammafs_bytes;

/* If this fails with `stat->lost` not 0, the other attributes are right and the entry usable. */
GAMMAFS_API gammafs_status gammafs_get_stat(const gammafs_image *image, gammafs_entry entry,
                                            gammafs_stat *stat, gammafs_error *error);
GAMMAFS_API gammafs_status gammafs_get_name(const gammafs_image *image, gammafs_entry entry,
                                            gammafs_bytes *name, gammafs_error *error);
/* The `index`th child in path order, without a scan; GAMMAFS_ERROR_NOT_FOUND past the last. */
GAMMAFS_API gammafs_status gammafs_get_child(const gammafs_image *image, gammafs_entry directory,
                                             uint64_t index, gammafs_entry *child,
                                             gammafs_error *error);
GAMMAFS_API gammafs_status gammafs_lookup(const gammafs_image *image, gammafs_entry directory,
                                          const char *name, gammafs_entry *child,
                                          gammafs_error *error);
/* Walks `path` from the root. Symlinks are not followed. */
GAMMAFS_API gammafs_status gammafs_resolve(const gammafs_image *image, const char *path,
                                           gammafs_entry *entry, gammafs_error *error);
/*
 * Walks `path` from `directory` and follows every symlink. `symlinks` gets their number, and may be
 * NULL. GAMMAFS_ERROR_NOT_FOUND also for a loop, and for a symlink that leads out of the image.
 */
GAMMAFS_API gammafs_status gammafs_follow_path(const gammafs_image *image, gammafs_entry directory,
                                               const char *path, gammafs_entry *entry,
                                               uint32_t *symlinks, gammafs_error *error);
/* The path of `entry` below `base`, empty when they are equal. The caller calls free() on it. */
GAMMAFS_API gammafs_status gammafs_get_path(const gammafs_image *image, gammafs_entry base,
                                            gammafs_entry entry, char **path, gammafs_error *error);
GAMMAFS_API gammafs_status gammafs_get_link_target(const gammafs_image *image, gammafs_entry entry,
                                                   gammafs_bytes *target, gammafs_error *error);
/* The `index`th extended attribute, in order of name; GAMMAFS_ERROR_NOT_FOUND past the last. */
GAMMAFS_API gammafs_status gammafs_get_xattr(const gammafs_image *image, gammafs_entry entry,
                                             uint32_t index, gammafs_bytes *name,
                                             gammafs_bytes *value, gammafs_error *error);
/* Whether any entry has this name, without a walk of the tree. */
GAMMAFS_API gammafs_status gammafs_has_name(const gammafs_image *image, const char *name,
                                            bool *found, gammafs_error *error);
/* Reads a regular file. `*received` is less than `length` only at the end of the file. */
GAMMAFS_API gammafs_status gammafs_read(const gammafs_image *image, gammafs_entry entry,
                                        uint64_t offset, void *buffer, size_t length,
                                        size_t *received, gammafs_error *error);
/*
 * Gives the first range of a regular file, from `offset` on, that lies in no hole. If there is
 * none, `*start` and `*end` are both the size of the file. A hole reads as zeros.
 */
GAMMAFS_API gammafs_status gammafs_find_data(const gammafs_image *image, gammafs_entry entry,
                                             uint64_t offset, uint64_t *start, uint64_t *end,
                                             gammafs_error *error);
/*
 * Writes what `samtools faidx FILE REGION` prints. Given a directory, it does so for each file
 * below it that has the record.
 */
GAMMAFS_API gammafs_status gammafs_read_region(const gammafs_image *image, gammafs_entry entry,
                                               const char *region, gammafs_write_function write,
                                               void *context, gammafs_error *error);

typedef enum gammafs_record_names {
    GAMMAFS_NAMES_FIRST_WORD = 0,  /* as samtools has them in FILE.fai */
    GAMMAFS_NAMES_WHOLE_HEADER = 1 /* as seqkit has them in FILE.seqkit.fai */
} gammafs_record_names;

/*
 * Writes the index that `samtools faidx FILE` makes, in one pass over the file. It fails with
 * GAMMAFS_ERROR_INPUT, perhaps after some output, where samtools would. `observer` may be NULL.
 */
GAMMAFS_API gammafs_status gammafs_write_fasta_index(const gammafs_image *image,
                                                     gammafs_entry entry,
                                                     gammafs_record_names names,
                                                     const gammafs_observer *observer,
                                                     gammafs_write_function write, void *context,
                                                     gammafs_error *error);

typedef struct gammafs_snapshot {
    gammafs_entry entry;
    uint64_t files;
    uint64_t bytes;
    uint64_t new_files; /* distinct files that no earlier snapshot holds */
    uint64_t new_bytes;
    uint64_t reserved[4];
} gammafs_snapshot;

typedef bool (*gammafs_snapshot_function)(void *context, const gammafs_snapshot *snapshot);

/* Visits each child of the root. False from `visit` ends the call with GAMMAFS_ERROR_CANCELLED. */
GAMMAFS_API gammafs_status gammafs_list_snapshots(const gammafs_image *image,
                                                  gammafs_snapshot_function visit, void *context,
                                                  gammafs_error *error);
/* The same for the children of any folder, such as one of several projects. */
GAMMAFS_API gammafs_status gammafs_list_snapshots_under(const gammafs_image *image,
                                                        gammafs_entry under,
                                                        gammafs_snapshot_function visit,
                                                        void *context, gammafs_error *error);

typedef struct gammafs_snapshot_info {
    /*
     * Names a child of the root in every later state of the image, while nothing in it changes. No
     * other child ever gets the same number. It is 0 for any other entry.
     */
    uint64_t serial;
    int64_t time;        /* in seconds since 1970: what `add` recorded, or else the mtime */
    uint64_t cost_bytes; /* by which `add` made the image grow; 0 if that is unknown */
    uint64_t origin; /* stays with the serial, and differs where another image has that serial */
    uint64_t reserved[4];
} gammafs_snapshot_info;

GAMMAFS_API gammafs_status gammafs_get_snapshot_info(const gammafs_image *image,
                                                     gammafs_entry entry,
                                                     gammafs_snapshot_info *info,
                                                     gammafs_error *error);

/* An unbroken run of snapshots, in release order, in which a file has the same bytes. */
typedef struct gammafs_file_version {
    gammafs_entry first; /* the first snapshot of the run */
    gammafs_entry last;
    gammafs_entry file; /* the file, in the first snapshot */
    uint64_t size;
    uint64_t reserved[4];
} gammafs_file_version;

typedef bool (*gammafs_file_version_function)(void *context, const gammafs_file_version *version);

/*
 * Visits the versions of the regular file at `path` inside the children of the directory `under`.
 * Symlinks in `path` are followed only if no child holds the file itself.
 * GAMMAFS_ERROR_NOT_FOUND if no child has such a file either way.
 */
GAMMAFS_API gammafs_status gammafs_list_versions(const gammafs_image *image, gammafs_entry under,
                                                 const char *path,
                                                 gammafs_file_version_function visit, void *context,
                                                 gammafs_error *error);

/* ---- Revisions ---- */

/*
 * A revision names a snapshot, which is a child of the directory `under`. It is the first of these
 * that fits: the snapshot's name, "latest", "HEAD", a tag or a branch, 7 or more digits of a
 * commit's name, or a date. Among refs, the choice is git's. A '/' may be written "%2F".
 * GAMMAFS_ERROR_NOT_FOUND if it names no snapshot, or several. gammafs_resolve() and
 * gammafs_follow_path() take ".at/REVISION" in a path, wherever the directory has no entry ".at".
 */
GAMMAFS_API gammafs_status gammafs_find_revision(const gammafs_image *image, gammafs_entry under,
                                                 const char *revision, gammafs_entry *snapshot,
                                                 gammafs_error *error);
/* As gammafs_follow_path() from `under`, but the path may start with a revision. */
GAMMAFS_API gammafs_status gammafs_resolve_revision(const gammafs_image *image, gammafs_entry under,
                                                    const char *path, gammafs_entry *entry,
                                                    gammafs_error *error);
/*
 * A commit's first parent, or the snapshot before any other in release order.
 * GAMMAFS_ERROR_NOT_FOUND if the image has none.
 */
GAMMAFS_API gammafs_status gammafs_get_previous_snapshot(const gammafs_image *image,
                                                         gammafs_entry snapshot,
                                                         gammafs_entry *previous,
                                                         gammafs_error *error);

/* The name is valid during the visit, and has "%2F" for each '/' and "%25" for each '%'. */
typedef bool (*gammafs_ref_function)(void *context, const char *name, gammafs_entry snapshot);

/* Visits the revisions that are words but no snapshot's name, such as "latest" and "HEAD". */
GAMMAFS_API gammafs_status gammafs_list_refs(const gammafs_image *image, gammafs_entry under,
                                             gammafs_ref_function visit, void *context,
                                             gammafs_error *error);
/* Visits the refs beside a commit's snapshot that lead to it, or to a descendant of it. */
GAMMAFS_API gammafs_status gammafs_list_refs_containing(const gammafs_image *image,
                                                        gammafs_entry snapshot,
                                                        gammafs_ref_function visit, void *context,
                                                        gammafs_error *error);
/*
 * As gammafs_read(), for the whole message of a snapshot's commit. GAMMAFS_ERROR_NOT_FOUND if the
 * image has none for it.
 */
GAMMAFS_API gammafs_status gammafs_read_message(const gammafs_image *image, gammafs_entry snapshot,
                                                uint64_t offset, void *buffer, size_t length,
                                                size_t *received, gammafs_error *error);

/* Some snapshots of a directory: those that meet each part that is set. */
typedef struct gammafs_selection {
    /* Any of these: a revision, a glob, "A..B", "A.." or "..B". Each must select a snapshot. */
    const char *const *snapshots;
    size_t snapshot_count;
    /* Any of these revisions, or an ancestor of one, as `git log` takes them. */
    const char *const *ancestors;
    size_t ancestor_count;
    /* Dates in ISO 8601, or NULL. Both ends count, and a day without a time counts whole. */
    const char *since;
    const char *until;
    uint64_t reserved[6];
} gammafs_selection;

/* False ends the call with GAMMAFS_ERROR_CANCELLED. */
typedef bool (*gammafs_entry_function)(void *context, gammafs_entry entry);

/* Visits the selected children of `under` in release order. A NULL selection takes them all. */
GAMMAFS_API gammafs_status gammafs_select_snapshots(const gammafs_image *image, gammafs_entry under,
                                                    const gammafs_selection *selection,
                                                    gammafs_entry_function visit, void *context,
                                                    gammafs_error *error);
/*
 * Visits the directories whose paths below `under` match the glob, in path order, as --each does.
 * GAMMAFS_ERROR_NOT_FOUND if there is none.
 */
GAMMAFS_API gammafs_status gammafs_match_folders(const gammafs_image *image, gammafs_entry under,
                                                 const char *glob, gammafs_entry_function visit,
                                                 void *context, gammafs_error *error);

/* ---- Comparing two snapshots ---- */

/* Each value is the letter that `gammafs diff` prints. */
typedef enum gammafs_change_kind {
    GAMMAFS_CHANGE_ADDED = 'A',
    GAMMAFS_CHANGE_DELETED = 'D',
    GAMMAFS_CHANGE_MODIFIED = 'M', /* other bytes, another target, or another device number */
    GAMMAFS_CHANGE_TYPE = 'T', /* to or from a directory is a deletion and an addition instead */
    GAMMAFS_CHANGE_ATTRIBUTES = 'm' /* nothing but `attributes` */
} gammafs_change_kind;

enum {
    GAMMAFS_CHANGED_MODE = 1 << 0,  /* the permissions */
    GAMMAFS_CHANGED_OWNER = 1 << 1, /* the user or the group */
    GAMMAFS_CHANGED_XATTRS = 1 << 2,
    GAMMAFS_CHANGED_TIME = 1 << 3 /* only with `times` */
};

typedef struct gammafs_change {
    gammafs_entry before; /* GAMMAFS_ROOT for an entry that was added */
    gammafs_entry after;  /* GAMMAFS_ROOT for one that was deleted */
    /* Below the two compared entries, and empty for those themselves. Valid during the visit. */
    const char *path;
    gammafs_change_kind kind;
    uint32_t attributes; /* GAMMAFS_CHANGED_ flags, of an entry that both sides have */
    bool is_directory;
    uint64_t reserved[4];
} gammafs_change;

typedef bool (*gammafs_change_function)(void *context, const gammafs_change *change);

typedef struct gammafs_diff_options {
    bool times; /* compare mtimes too */
    gammafs_observer observer;
    uint64_t reserved[8];
} gammafs_diff_options;

/*
 * Visits each entry that came, went or changed from `before` to `after`, in path order and at every
 * depth. Either may be a directory, which is not visited itself, or any other entry. No file is
 * read. `options` may be NULL. False from `visit` ends the call with GAMMAFS_ERROR_CANCELLED.
 */
GAMMAFS_API gammafs_status gammafs_diff(const gammafs_image *image, gammafs_entry before,
                                        gammafs_entry after, const gammafs_diff_options *options,
                                        gammafs_change_function visit, void *context,
                                        gammafs_error *error);

typedef enum gammafs_diff_format {
    GAMMAFS_DIFF_CHANGES = 0, /* a letter, a tab and a path on each line */
    GAMMAFS_DIFF_JSON = 1,
    GAMMAFS_DIFF_PATCH = 2 /* as `git diff`, for `git apply`. This one reads the changed files */
} gammafs_diff_format;

typedef struct gammafs_diff_output {
    gammafs_diff_format format;
    bool terminal; /* write control bytes as escapes */
    gammafs_write_function write;
    void *context;
    uint64_t reserved[6];
} gammafs_diff_output;

/*
 * Writes what `gammafs diff` prints. The observer's `notice` is told of differences that the format
 * cannot show. `differs`, which may be NULL, counts those too.
 */
GAMMAFS_API gammafs_status gammafs_write_diff(const gammafs_image *image, gammafs_entry before,
                                              gammafs_entry after,
                                              const gammafs_diff_options *options,
                                              const gammafs_diff_output *output, bool *differs,
                                              gammafs_error *error);

/* ---- Searching ---- */

#define GAMMAFS_MAX_PATTERN ((size_t)16 << 20)
#define GAMMAFS_MAX_MISMATCHES 3
#define GAMMAFS_MAX_GENE ((size_t)256 << 10) /* the longest pattern with EDITS or SCREEN */

typedef struct gammafs_pattern {
    const uint8_t *bytes;
    size_t length;
    const char *name; /* of a rule, a primer or its pair, or NULL */
} gammafs_pattern;

enum {
    GAMMAFS_MODE_NOCASE = 1 << 0,
    GAMMAFS_MODE_REGEX = 1 << 1,
    GAMMAFS_MODE_DNA = 1 << 2,
    GAMMAFS_MODE_WORD = 1 << 3,        /* as grep -w */
    GAMMAFS_MODE_EXTENDED = 1 << 4,    /* POSIX expressions, as grep -E; REGEX is PCRE2 */
    GAMMAFS_MODE_BASIC = 1 << 5,       /* as grep -G */
    GAMMAFS_MODE_LINE = 1 << 6,        /* as grep -x */
    GAMMAFS_MODE_INVERT = 1 << 7,      /* each line without a match is one hit, of pattern 0 */
    GAMMAFS_MODE_SMART_CASE = 1 << 8,  /* NOCASE, unless a pattern has a letter in upper case */
    GAMMAFS_MODE_SKIP_BINARY = 1 << 9, /* a file with a NUL has no hit */
    GAMMAFS_MODE_UNICODE = 1 << 10,    /* case, words and classes are Unicode's */
    /* Implies UNICODE if the patterns are UTF-8, and one is beyond ASCII or has a \p{...}. */
    GAMMAFS_MODE_DETECT_UNICODE = 1 << 11,
    GAMMAFS_MODE_EDITS = 1 << 12,    /* with DNA: insertions and deletions too, up to `edits` */
    GAMMAFS_MODE_SEQUENCE = 1 << 13, /* only FASTA sequences, each as one line */
    /* With DNA: patterns 2i and 2i + 1 are a primer pair, whose products are the hits of 2i. */
    GAMMAFS_MODE_AMPLICONS = 1 << 14,
    GAMMAFS_MODE_CRLF = 1 << 15, /* `$` and LINE also match before a CR at the end of a line */
    /* As ripgrep's -U: an expression may match across lines, and selects each line it touches. */
    GAMMAFS_MODE_MULTILINE = 1 << 16,
    /* With DNA: each pattern is a gene, and a hit is a local alignment. See gammafs_screening. */
    GAMMAFS_MODE_SCREEN = 1 << 17,
    /* With DNA: a hit may cross a record's origin. Its `length` then stops at the record's end. */
    GAMMAFS_MODE_CIRCULAR = 1 << 18,
    /* Commit messages in place of files. A hit's entry and path are those of its snapshot. */
    GAMMAFS_MODE_MESSAGES = 1 << 19
};

typedef struct gammafs_name_filter {
    const char *glob; /* matches a name, or with a '/' a path from `under` or from its children */
    enum {
        GAMMAFS_FILTER_INCLUDE = 0,
        GAMMAFS_FILTER_EXCLUDE = 1,
        GAMMAFS_FILTER_EXCLUDE_DIRECTORY = 2,
        GAMMAFS_FILTER_GLOB = 3 /* as ripgrep's -g, with '!' and braces */
    } kind;
} gammafs_name_filter;

/*
 * Only the files that meet all conditions have hits. Each pattern is matched on its own, under the
 * query's modes other than INVERT and AMPLICONS.
 */
typedef struct gammafs_conditions {
    const gammafs_pattern *required; /* a file has a match of each of these */
    size_t required_count;
    const gammafs_pattern *forbidden; /* and of none of these */
    size_t forbidden_count;
} gammafs_conditions;

#define GAMMAFS_DEFAULT_PERCENT 80.0

/* Which alignments are hits in GAMMAFS_MODE_SCREEN. */
typedef struct gammafs_screening {
    double identity;       /* the least percentage of an alignment's columns that are matches */
    double coverage;       /* the least percentage of the gene that is aligned */
    bool all_hits;         /* keep the hits that a better one overlaps by half or more */
    uint64_t memory_bytes; /* the most that the index of the genes may take; default 1 GiB */
    uint64_t reserved[4];
} gammafs_screening;

typedef struct gammafs_query {
    const gammafs_pattern *patterns;
    size_t pattern_count;
    uint32_t modes;
    uint32_t mismatches;                /* with GAMMAFS_MODE_DNA */
    gammafs_entry under;                /* a directory or a file; paths are relative to it */
    const gammafs_name_filter *filters; /* in order, as grep's --include and --exclude */
    size_t filter_count;
    uint64_t max_lines; /* stop each file after this many matching lines, as grep -m; 0: never */
    uint64_t max_hits;  /* more is GAMMAFS_ERROR_LIMIT, except in counts and lists of files */
    gammafs_observer observer; /* `notice` takes the notes of GAMMAFS_VIEW_NOTES, in any view */
    union {
        const char *encoding;   /* of the lines that are not UTF-8, or NULL; implies UNICODE */
        uint64_t encoding_room; /* keeps the size where pointers are narrower */
    };
    uint64_t edits;      /* with GAMMAFS_MODE_EDITS: up to a tenth of each pattern's length, or 3 */
    uint64_t max_length; /* of an amplicon, with its primers; default 5,000 */
    /*
     * Only these children of `under`: each a revision, a glob, "A..B", "A.." or "..B".
     * An item that selects no child is GAMMAFS_ERROR_NOT_FOUND.
     */
    const char *const *snapshots;
    size_t snapshot_count;
    union {
        const gammafs_conditions *conditions; /* or NULL */
        uint64_t conditions_room;
    };
    union {
        const gammafs_selection *selection; /* or NULL. Its `snapshots` add to those above */
        uint64_t selection_room;
    };
    union {
        const gammafs_screening *screening; /* NULL: GAMMAFS_DEFAULT_PERCENT of both */
        uint64_t screening_room;
    };
} gammafs_query;

typedef struct gammafs_hit {
    gammafs_entry entry;
    uint64_t offset;
    uint64_t length;  /* in bytes of the file, with any line breaks inside a FASTA sequence */
    uint64_t pattern; /* the pattern's index in the query */
} gammafs_hit;

typedef struct gammafs_search_stats {
    uint64_t hits;
    uint64_t primary; /* occurrences that the index found in the text, which has equal files once */
    uint64_t secondary; /* occurrences that were found as copies of other occurrences */
    uint64_t frames_scanned;
    uint64_t bytes_scanned;          /* of files that were searched without the index */
    uint64_t fingerprint_rejections; /* places where a long pattern was ruled out unread */
    uint64_t reserved[8];
} gammafs_search_stats;

/* Takes hits in order, a batch at a time. False ends the search with GAMMAFS_ERROR_CANCELLED. */
typedef bool (*gammafs_hits_function)(void *context, const gammafs_hit *hits, size_t count);

/* Checks the patterns and modes without searching. */
GAMMAFS_API gammafs_status gammafs_check_query(const gammafs_query *query, gammafs_error *error);
/* Streams every hit, in order of entry and offset, in bounded memory. `stats` may be NULL. */
GAMMAFS_API gammafs_status gammafs_search(const gammafs_image *image, const gammafs_query *query,
                                          gammafs_hits_function take, void *context,
                                          gammafs_search_stats *stats, gammafs_error *error);
/* Streams the first hit of each file that GAMMAFS_VIEW_FILES lists. Its length may be 0. */
GAMMAFS_API gammafs_status gammafs_search_files(const gammafs_image *image,
                                                const gammafs_query *query,
                                                gammafs_hits_function take, void *context,
                                                gammafs_error *error);

typedef enum gammafs_view {
    GAMMAFS_VIEW_HITS = 0,
    GAMMAFS_VIEW_LINES = 1,
    GAMMAFS_VIEW_FILES = 2,
    GAMMAFS_VIEW_COUNT = 3,
    GAMMAFS_VIEW_SUMMARY = 4,
    GAMMAFS_VIEW_HISTORY = 5,
    GAMMAFS_VIEW_JSON = 6,
    GAMMAFS_VIEW_BED = 7,
    GAMMAFS_VIEW_QUIET = 8, /* no output; the search ends at any one hit, which `stats` shows */
    GAMMAFS_VIEW_NOTES = 9, /* what the search may have missed, and the cure: a note on each line */
    GAMMAFS_VIEW_FILES_WITHOUT_MATCH = 10,
    GAMMAFS_VIEW_RECORDS = 11, /* path, record and hits, for every record of every FASTA file */
    GAMMAFS_VIEW_LOG = 12,     /* each matching line that came or went, with when and by whom */
    GAMMAFS_VIEW_TABLE = 13,   /* with DNA: each hit's place, gene, identity and coverage */
    GAMMAFS_VIEW_MATRIX = 14,  /* with DNA: the best identity of each gene in each FASTA file */
    GAMMAFS_VIEW_FASTA = 15    /* the sequence of each hit, on its pattern's strand */
} gammafs_view;

/* Changes to the `path:number:text` of GAMMAFS_VIEW_LINES. */
enum {
    /* Matches do not overlap, and "binary file matches" goes to `notice`. Each flag implies it. */
    GAMMAFS_LINES_AS_GREP = 1 << 0,
    GAMMAFS_LINES_NO_PATH = 1 << 1,
    GAMMAFS_LINES_NO_NUMBER = 1 << 2,
    GAMMAFS_LINES_OFFSET = 1 << 3,        /* grep -b */
    GAMMAFS_LINES_ONLY_MATCHING = 1 << 4, /* grep -o */
    GAMMAFS_LINES_COLUMN = 1 << 5         /* a line for each match, as ripgrep's --vimgrep */
};

typedef struct gammafs_view_options {
    gammafs_view view;
    bool null_separated; /* search -0 */
    bool colour;
    bool terminal;        /* write control bytes from packed files as escapes */
    bool binary_as_text;  /* grep -a */
    bool separate_groups; /* a context option was given, even of 0 lines */
    uint64_t lines_before;
    uint64_t lines_after;
    const char *image_label; /* starts each line when several images are searched, or NULL */
    uint64_t line_format;    /* a set of GAMMAFS_LINES_ */
    union {
        bool json; /* GAMMAFS_VIEW_HISTORY and GAMMAFS_VIEW_LOG come as JSON Lines */
        uint64_t json_room;
    };
    union {
        bool with_text; /* each hit of GAMMAFS_VIEW_JSON has its line, cut as an excerpt is */
        uint64_t with_text_room;
    };
    union {
        const char *folder_label; /* follows `image_label`, with a tab, as under --each; or NULL */
        uint64_t folder_label_room;
    };
    union {
        struct {
            uint32_t flank; /* GAMMAFS_VIEW_FASTA adds this many bases on each side */
            bool unique;    /* GAMMAFS_VIEW_FASTA gives each distinct sequence once */
            bool no_header; /* GAMMAFS_VIEW_TABLE goes on from that of another search */
        };
        uint64_t sequences_room;
    };
    uint64_t reserved[3];
} gammafs_view_options;

/* Searches and streams one view. `stats` may be NULL. */
GAMMAFS_API gammafs_status gammafs_write_view(const gammafs_image *image,
                                              const gammafs_query *query,
                                              const gammafs_view_options *options,
                                              gammafs_write_function write, void *context,
                                              gammafs_search_stats *stats, gammafs_error *error);
/* Writes `path:offset:line` and a newline, with at most 200 bytes on either side of the match. */
GAMMAFS_API gammafs_status gammafs_write_excerpt(const gammafs_image *image, gammafs_entry under,
                                                 const gammafs_hit *hit,
                                                 gammafs_write_function write, void *context,
                                                 gammafs_error *error);
/* Decodes %HH in place and shortens `*length`. */
GAMMAFS_API gammafs_status gammafs_unescape(uint8_t *bytes, size_t *length, gammafs_error *error);
/*
 * Rewrites a primer as it is printed, such as 5'-GAC [AG]IC-3', in place as IUPAC letters, and
 * shortens `*length`. Unknown characters stay, so that gammafs_check_query() can report them.
 */
GAMMAFS_API void gammafs_normalise_primer(uint8_t *bytes, size_t *length);

/* ---- Which snapshots have a name, a file, or the code of a patch ---- */

typedef enum gammafs_patch_state {
    GAMMAFS_STATE_NONE = 0,   /* the run is not about a patch */
    GAMMAFS_STATE_BEFORE = 1, /* every hunk of one file of the patch is there unapplied */
    GAMMAFS_STATE_PARTLY = 2,
    GAMMAFS_STATE_AFTER = 3 /* every hunk is there applied */
} gammafs_patch_state;

/* Snapshots that follow each other in release order, and have the same find at one path. */
typedef struct gammafs_run {
    gammafs_entry first;
    gammafs_entry last;
    /* Inside the snapshots, or "." for a snapshot itself. Valid during the visit. */
    const char *path;
    const char *patch_path; /* the file of the patch that the state is about, or NULL */
    gammafs_patch_state state;
    uint32_t fuzz; /* the most lines of context that a hunk had to give up at each end */
    uint64_t reserved[6];
} gammafs_run;

typedef bool (*gammafs_run_function)(void *context, const gammafs_run *run);

/* The runs come by path, and for one path in release order. False from `visit` cancels. */
typedef struct gammafs_run_request {
    gammafs_entry under;                /* its children are the snapshots */
    const gammafs_selection *selection; /* or NULL for all */
    gammafs_observer observer;
    gammafs_run_function visit;
    void *context;
    uint64_t reserved[6];
} gammafs_run_request;

/* Finds the entries of any type whose name matches the glob, or with a '/' in it whose path does.
 */
GAMMAFS_API gammafs_status gammafs_find_names(const gammafs_image *image, const char *glob,
                                              const gammafs_run_request *request,
                                              gammafs_error *error);
/* Finds the regular files that have exactly these bytes. */
GAMMAFS_API gammafs_status gammafs_find_copies(const gammafs_image *image, gammafs_bytes bytes,
                                               const gammafs_run_request *request,
                                               gammafs_error *error);

#define GAMMAFS_MAX_PATCH ((size_t)16 << 20)

typedef struct gammafs_patch gammafs_patch;

/*
 * Reads unified diffs, and passes over the text around them, such as a mail. Messages call the
 * patch `name`. `observer`, which may be NULL, is told of each change that has no lines to look
 * for.
 */
GAMMAFS_API gammafs_status gammafs_patch_read(gammafs_bytes text, const char *name,
                                              const gammafs_observer *observer,
                                              gammafs_patch **patch, gammafs_error *error);
GAMMAFS_API void gammafs_patch_free(gammafs_patch *patch);
/*
 * Finds the files, at any path, that have the code which the patch changes, white space aside. The
 * observer's `notice` names each hunk that is left out because it is too common to tell.
 */
GAMMAFS_API gammafs_status gammafs_find_affected(const gammafs_image *image,
                                                 const gammafs_patch *patch,
                                                 const gammafs_run_request *request,
                                                 gammafs_error *error);

/*
 * Writes the line of `gammafs find` or `gammafs affected` for a run. Of `options`, which may be
 * NULL, it follows `json`, `terminal`, `null_separated` and the two labels.
 */
GAMMAFS_API gammafs_status gammafs_write_run(const gammafs_image *image, const gammafs_run *run,
                                             const gammafs_view_options *options,
                                             gammafs_write_function write, void *context,
                                             gammafs_error *error);

/* ---- The text and its index, as the paper has them ---- */

/* Extracts text[position, position + length): the distinct files, each followed by a separator. */
GAMMAFS_API gammafs_status gammafs_read_text(const gammafs_image *image, uint64_t position,
                                             void *buffer, size_t length, gammafs_error *error);

/* Takes text positions in no order. False ends the search with GAMMAFS_ERROR_CANCELLED. */
typedef bool (*gammafs_positions_function)(void *context, const uint64_t *positions, size_t count);

/* Reports each occurrence of the pattern in the text exactly once. `stats` may be NULL. */
GAMMAFS_API gammafs_status gammafs_locate(const gammafs_image *image, const void *pattern,
                                          size_t length, gammafs_positions_function take,
                                          void *context, gammafs_search_stats *stats,
                                          gammafs_error *error);

/* Karp–Rabin fingerprints: the sum of byte[i] × base^(length − 1 − i), modulo 2^61 − 1. */
typedef struct gammafs_fingerprints gammafs_fingerprints;

/* Derives the tables of Lemma 1 in one pass over the text. Free them before the image closes. */
GAMMAFS_API gammafs_status gammafs_fingerprints_new(const gammafs_image *image, uint64_t base,
                                                    gammafs_fingerprints **fingerprints,
                                                    gammafs_error *error);
GAMMAFS_API void gammafs_fingerprints_free(gammafs_fingerprints *fingerprints);
/* The fingerprint of any substring of the text, in time proportional to the tree's height. */
GAMMAFS_API gammafs_status gammafs_fingerprint_text(const gammafs_fingerprints *fingerprints,
                                                    uint64_t position, uint64_t length,
                                                    uint64_t *value, gammafs_error *error);
GAMMAFS_API uint64_t gammafs_fingerprint_bytes(uint64_t base, const void *bytes, size_t length);

/* ---- Packing ---- */

typedef enum gammafs_source_kind {
    GAMMAFS_SOURCE_PATH = 0, /* a directory, an archive, another file, or "-" for a tar stream */
    GAMMAFS_SOURCE_GIT = 1
} gammafs_source_kind;

/* One more set of git revisions, beside a source's `tags` and `commits`. */
typedef struct gammafs_git_selection {
    enum {
        GAMMAFS_SELECT_TAGS = 0,
        GAMMAFS_SELECT_COMMITS = 1
    } kind;
    const char *value; /* as `tags` or `commits` takes it; NULL ends a list of selections */
} gammafs_git_selection;

enum {
    /* An archive that holds one folder becomes that folder's content, whatever its name. */
    GAMMAFS_SOURCE_STRIP_TOP = 1 << 0,
    /* A directory on another file system than the source's is stored empty, as by tar. */
    GAMMAFS_SOURCE_ONE_FILE_SYSTEM = 1 << 1,
    /* git: every commit of HEAD, the branches and the tags, with those refs and the messages. */
    GAMMAFS_SOURCE_ALL_REFS = 1 << 2,
    /* git: store whole commit messages. An image that has some takes them without this flag. */
    GAMMAFS_SOURCE_MESSAGES = 1 << 3
};

/* The part of a gammafs_source that its own room does not hold. */
typedef struct gammafs_source_extension {
    const char *stdin_name; /* the source "-" is no archive, but one file of this name; or NULL */
    uint64_t reserved[7];
} gammafs_source_extension;

typedef struct gammafs_source {
    gammafs_source_kind kind;
    bool decompress;
    const char *path;
    const char *tags;             /* git: a glob of tags, or NULL */
    const char *const *revisions; /* git: revisions and ranges */
    size_t revision_count;
    const char *const *excludes; /* globs */
    size_t exclude_count;
    /* More sources after `path`. Each becomes a child of the root, named as by gammafs_add(). */
    const char *const *more_paths;
    size_t more_path_count;
    bool unpack;          /* each archive in the source becomes a folder; implies `decompress` */
    bool ignore_zeros;    /* read on after a tar's end marker */
    bool dereference;     /* follow the symlinks in a directory */
    bool skip_unreadable; /* leave out what cannot be read or changes, with a notice for each */
    bool first_parent;    /* git: of a range or of `commits`, the main line only */
    union {
        const char *commits;   /* git: every commit that this revision reaches, or NULL */
        uint64_t commits_room; /* keeps the size where pointers are narrower */
    };
    uint64_t flags;            /* a set of the GAMMAFS_SOURCE_ flags */
    const char *name_encoding; /* of zip names that lack the UTF-8 mark; default CP437 */
    const gammafs_git_selection *selections; /* git: more sets of revisions, or NULL */
    union {
        const gammafs_source_extension *extension; /* or NULL */
        uint64_t extension_room;
    };
} gammafs_source;

enum {
    /* Give notices only of what is left out or has gone wrong, and no advice. */
    GAMMAFS_PACK_QUIET = 1 << 0,
    /* Do not compact the image, however much of it is dead. */
    GAMMAFS_PACK_NO_COMPACT = 1 << 1,
    /*
     * gammafs_add() does not read a file whose path, inode number, size, mtime and ctime are those
     * that it had when an earlier call read it.
     */
    GAMMAFS_PACK_QUICK = 1 << 2
};

typedef struct gammafs_pack_options {
    const char *attractor; /* as --attractor; default "auto" */
    const char *text_path; /* write the text that an attractor file describes here, and no image */
    uint64_t leaf_bytes;   /* a power of two; default: chosen for the collection */
    uint64_t memory_bytes; /* default 1 GiB */
    uint32_t threads;
    gammafs_kernels kernels;
    bool raw;   /* treat FASTA and UTF-16 as plain bytes */
    bool force; /* replace an existing image */
    gammafs_observer observer;
    /* For gammafs_pack_temporary(): the file that will get the image, and so is never packed. */
    const char *destination;
    union {
        gammafs_level level;
        uint64_t level_room;
    };
    uint64_t flags; /* a set of GAMMAFS_PACK_ */
    union {
        const int64_t *time; /* of the snapshots that gammafs_add() makes; default: now */
        uint64_t time_room;
    };
    union {
        /* From 0 to 100. Default: what the image has, and 1 for a new one or an earlier format. */
        const uint32_t *parity_percent;
        uint64_t parity_percent_room;
    };
    uint64_t reserved[3];
} gammafs_pack_options;

typedef struct gammafs_pack_result {
    uint64_t files;
    uint64_t bytes;
    uint64_t image_bytes;
    uint64_t added_bytes; /* what the new snapshots take in the image */
    uint64_t freed_bytes; /* what a compaction has given back */
    uint64_t reserved[6];
} gammafs_pack_result;

/* The image appears at `image_path` whole or not at all. `options` and `result` may be NULL. */
GAMMAFS_API gammafs_status gammafs_pack(const gammafs_source *source, const char *image_path,
                                        const gammafs_pack_options *options,
                                        gammafs_pack_result *result, gammafs_error *error);
/* Packs into a private file without a name, and gives the caller its descriptor. */
GAMMAFS_API gammafs_status gammafs_pack_temporary(const gammafs_source *source,
                                                  const gammafs_pack_options *options,
                                                  int *descriptor, gammafs_pack_result *result,
                                                  gammafs_error *error);
/*
 * Adds the source as the child `name` of the root. If `name` is NULL, each path or revision of the
 * source becomes a child under its own name. The image is made if it does not exist.
 */
GAMMAFS_API gammafs_status gammafs_add(const char *image_path, const gammafs_source *source,
                                       const char *name, const gammafs_pack_options *options,
                                       gammafs_pack_result *result, gammafs_error *error);
/* Replaces the image, whole or not at all, with one that lacks these files and folders. */
GAMMAFS_API gammafs_status gammafs_remove(const char *image_path, const char *const *paths,
                                          size_t path_count, const gammafs_pack_options *options,
                                          gammafs_pack_result *result, gammafs_error *error);

typedef struct gammafs_removal {
    const char *const *paths; /* from the root */
    size_t path_count;
    /* Each matches names inside the snapshots, or with a '/' paths. It must match something. */
    const char *const *globs;
    size_t glob_count;
    uint64_t reserved[6];
} gammafs_removal;

/* As gammafs_remove(), for paths and globs at once. */
GAMMAFS_API gammafs_status gammafs_remove_matching(const char *image_path,
                                                   const gammafs_removal *removal,
                                                   const gammafs_pack_options *options,
                                                   gammafs_pack_result *result,
                                                   gammafs_error *error);
/* Rewrites an image of an earlier format in the current one, and leaves any other as it is. */
GAMMAFS_API gammafs_status gammafs_upgrade(const char *image_path,
                                           const gammafs_pack_options *options,
                                           gammafs_pack_result *result, gammafs_error *error);

/* ---- Retention ---- */

#define GAMMAFS_KEEP_ALL UINT64_MAX

/* The rules of `restic forget`. A snapshot stays if any rule keeps it. */
typedef struct gammafs_retention {
    uint64_t last; /* so many of the newest snapshots, or GAMMAFS_KEEP_ALL */
    /* The newest snapshot of each of so many hours, days and so on that have one, in local time. */
    uint64_t hourly;
    uint64_t daily;
    uint64_t weekly;
    uint64_t monthly;
    uint64_t yearly;
    /* All since this long before the newest one that is not in the future, as "1y2m3d4h". */
    const char *within;
    uint64_t reserved[8];
} gammafs_retention;

/* The name is valid during the visit. */
typedef bool (*gammafs_verdict_function)(void *context, gammafs_bytes name, int64_t time,
                                         bool is_kept);

typedef struct gammafs_prune_request {
    gammafs_retention keep;
    const gammafs_selection *selection; /* the snapshots to judge; NULL for all. The others stay */
    bool dry_run;
    /* Takes the verdicts in release order, before the image changes. False cancels. May be NULL. */
    gammafs_verdict_function visit;
    void *context;
    uint64_t reserved[6];
} gammafs_prune_request;

/*
 * Drops the snapshots that no rule keeps. Their text stays in the file until a compaction. Rules
 * that would keep nothing are GAMMAFS_ERROR_ARGUMENT. `options` and `result` may be NULL.
 */
GAMMAFS_API gammafs_status gammafs_prune(const char *image_path,
                                         const gammafs_prune_request *request,
                                         const gammafs_pack_options *options,
                                         gammafs_pack_result *result, gammafs_error *error);
/* Replaces the image with one that lacks all that was dropped. */
GAMMAFS_API gammafs_status gammafs_compact(const char *image_path,
                                           const gammafs_pack_options *options,
                                           gammafs_pack_result *result, gammafs_error *error);
/* Estimates the bytes of the file that gammafs_compact() would give back. */
GAMMAFS_API gammafs_status gammafs_count_dead_bytes(const gammafs_image *image, uint64_t *bytes,
                                                    gammafs_error *error);

/* ---- Extracting and verifying ---- */

typedef struct gammafs_extract_options {
    const char *const *paths; /* default: everything */
    size_t path_count;
    bool overwrite;
    gammafs_observer observer; /* `notice` names each entry that could not be saved */
    uint64_t reserved[8];
} gammafs_extract_options;

/* Writes every entry that it can, and fails at the end if any was left out. */
GAMMAFS_API gammafs_status gammafs_extract(const gammafs_image *image, const char *directory,
                                           const gammafs_extract_options *options,
                                           gammafs_error *error);

/* What gammafs_verify() has found. */
typedef struct gammafs_damage {
    uint64_t places;           /* ranges of the file that are wrong, even if they cost nothing */
    uint64_t lost_parts;       /* chunks and tables that are wrong in spite of the parity */
    uint64_t affected_entries; /* which have lost their content or an attribute */
    bool is_mendable;          /* there is damage, and gammafs_repair() will mend all of it */
    uint64_t reserved[4];
} gammafs_damage;

typedef struct gammafs_verify_options {
    const gammafs_source *against; /* also compare with the originals, or NULL */
    gammafs_observer observer;     /* `notice` names each damaged part and affected file */
    const char *under;             /* the folder that `against` describes; default: the root */
    union {
        /* If not NULL, gets the number of notices about metadata that the image leaves out. */
        uint64_t *omissions;
        uint64_t omissions_room;
    };
    union {
        gammafs_damage *damage; /* filled unless it is NULL */
        uint64_t damage_room;
    };
    uint64_t reserved[6];
} gammafs_verify_options;

/* GAMMAFS_ERROR_DAMAGED for a damaged image, GAMMAFS_ERROR_INPUT where the originals differ. */
GAMMAFS_API gammafs_status gammafs_verify(const gammafs_image *image,
                                          const gammafs_verify_options *options,
                                          gammafs_error *error);

typedef struct gammafs_repair_result {
    uint64_t mended_places; /* ranges of the file that were written back */
    bool is_rewritten;   /* the rest of the damage cost nothing, and a sound copy took its place */
    gammafs_damage left; /* what could not be mended */
    uint64_t reserved[4];
} gammafs_repair_result;

/*
 * Writes back what the parity can mend. If anything is lost, the observer is told what, as by
 * gammafs_verify(), and the status is GAMMAFS_ERROR_DAMAGED. A repair that is killed leaves the
 * image no worse. Of `options` it takes `threads` and `observer`. `options` and `result` may be
 * NULL.
 */
GAMMAFS_API gammafs_status gammafs_repair(const char *image_path,
                                          const gammafs_pack_options *options,
                                          gammafs_repair_result *result, gammafs_error *error);

#ifdef __cplusplus
}
#endif

#endif
