/* The formats of git's objects: their names, which are hashes, and what trees and commits hold. */
#ifndef GAMMAFS_SOURCE_GIT_OBJECTS_H
#define GAMMAFS_SOURCE_GIT_OBJECTS_H

#include "collection/collection.h"
#include "support/memory.h"

#include <nettle/nettle-meta.h>
#include <nettle/sha1.h>
#include <nettle/sha2.h>

/* ---- Object names ---- */

/* A SHA-1 is padded with zeros, so that names compare without regard to the format. */
struct git_id {
    uint8_t bytes[SHA256_DIGEST_SIZE];
};

struct git_id_text {
    char digits[2 * SHA256_DIGEST_SIZE + 1];
};

/* The hash function of a repository. */
struct git_format {
    size_t id_bytes; /* SHA1_DIGEST_SIZE or SHA256_DIGEST_SIZE */
    const struct nettle_hash *hash;
};

/* Loads the hash function that git calls `name`. `path` is the repository, for messages. */
bool git_format_load(struct git_format *format, const char *name, const char *path,
                     gammafs_error *error);

/* Gives what follows the hex digits of one object name, or NULL if `text` starts with none. */
const char *git_id_parse(const struct git_format *format, const char *text, struct git_id *id);
struct git_id_text git_id_print(const struct git_format *format, const struct git_id *id);

struct git_hash {
    const struct nettle_hash *function;
    union {
        struct sha1_ctx sha1;
        struct sha256_ctx sha256;
    } state;
};

void git_hash_start(struct git_hash *hash, const struct git_format *format);
void git_hash_update(struct git_hash *hash, const void *bytes, size_t length);
struct git_id git_hash_finish(struct git_hash *hash);
/* git_hash_start() for the name of a blob, whose bytes are to follow. */
void git_hash_start_blob(struct git_hash *hash, const struct git_format *format, uint64_t size);

/* ---- Trees ---- */

/* The five modes that git reduces every entry's to. */
enum git_mode {
    GIT_MODE_TREE = 0040000,
    GIT_MODE_FILE = 0100644,
    GIT_MODE_EXECUTABLE = 0100755,
    GIT_MODE_SYMLINK = 0120000,
    GIT_MODE_SUBMODULE = 0160000
};

struct git_entry {
    const char *name;
    enum git_mode mode;
    struct git_id id;
};

/*
 * A pass over the entries in which two tree objects differ. Set `format` and the two trees, and
 * leave the rest zero. `before` must be well formed.
 */
struct git_tree_difference {
    const struct git_format *format;
    const struct buffer *before;
    const struct buffer *after;
    size_t before_offset;
    size_t after_offset;
};

enum git_change {
    GIT_CHANGE_REMOVED,
    GIT_CHANGE_ADDED,
    GIT_CHANGE_NONE, /* there are no more */
    GIT_CHANGE_MALFORMED
};

/* Gives the next entry that only one of the trees has. A changed one is removed, and then added. */
enum git_change git_tree_next_change(struct git_tree_difference *difference,
                                     struct git_entry *entry);

/* ---- Commits ---- */

/* What an image keeps of a commit object: its time, and the extended attributes of its folder. */

enum {
    GIT_COMMIT_MAX_XATTRS = 6
};

/* The committer's time, in seconds. As in git, a time that cannot be read is 0. */
int64_t git_commit_time(const char *commit);
/*
 * Appends the values of the commit's extended attributes to `values`. `id` is the commit's name in
 * hex. `followed_parents` are the parents that git follows, in hex with spaces between, or NULL if
 * they are not known.
 */
bool git_commit_describe(const char *commit, const char *id, const char *followed_parents,
                         struct buffer *values, gammafs_error *error);
/*
 * Gives the message of a commit object as `git log` shows it: in UTF-8, if the commit names an
 * encoding that fits its bytes. It lies in `commit` or in `room`. The caller checks `error`.
 */
gammafs_bytes git_commit_message(const struct buffer *commit, struct buffer *room,
                                 gammafs_error *error);
/* Points `xattrs` into the values from git_commit_describe(), and gives their number. */
uint32_t git_commit_xattrs(const char *values, struct xattr xattrs[GIT_COMMIT_MAX_XATTRS]);

#endif
