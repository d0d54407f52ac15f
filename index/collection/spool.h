/*
 * The spool keeps the distinct files of a collection, its contents: the first few in memory, and
 * the rest in scratch files, where the versions of a file may be deltas. Any thread may store a
 * file. Once the spool is past its limit, a file that can be read again from its source is only
 * noted: the spool keeps the file's origin and hash, and no copy.
 */
#ifndef GAMMAFS_COLLECTION_SPOOL_H
#define GAMMAFS_COLLECTION_SPOOL_H

#include "collection/delta.h"
#include "content/contents.h"
#include "support/error.h"
#include "support/job.h"
#include "text_index/text/mapping.h"

enum {
    /*
     * Larger files pass through memory in pieces of this size. Not measured: most source files fit
     * in one, and a piece for each thread is still little memory.
     */
    SPOOL_PIECE_BYTES = 1 << 20,
    /* Not measured: the threads that may write at once. More would wait on the same disk. */
    SPOOL_FILES = 16
};

struct spool;

/* Fills up to `capacity` bytes; `*received` is 0 only at the end. */
typedef bool (*content_reader)(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                               gammafs_error *error);
/* Skips the next bytes if they are known to be zeros, and gives their number, which may be 0. */
typedef uint64_t (*hole_skipper)(void *context);

/*
 * Where a noted file can be read again. This is the first member of a larger structure of the
 * source, which has `size` bytes, and which the spool copies whole.
 */
struct origin {
    size_t size;
    /* Any thread may call it. Reading in order is cheapest. */
    bool (*read)(const struct origin *origin, uint64_t offset, size_t length, uint8_t *bytes,
                 gammafs_error *error);
    /* What a message calls the file. */
    const char *(*name)(const struct origin *origin);
};

/* The first member of a structure that several origins share. It lasts as long as the spool. */
struct origin_state {
    void (*close)(struct origin_state *state);
    struct origin_state *next;
};

/* Where a content is stored. */
struct spooled {
    uint64_t size;
    uint64_t hash;
    struct hole_map *holes; /* NULL without holes; a scratch file has only their stubs */
    uint64_t offset;        /* in the scratch file */
    int descriptor;         /* of the scratch file, or -1 */
    uint32_t delta_bytes;   /* that the scratch file has in place of the content, or 0 */
    uint32_t delta_base;    /* which of the new contents that delta applies to */
    bool is_delta_base;
    uint8_t *bytes;        /* of a content that is held in memory, or NULL */
    struct origin *origin; /* of a content that is only noted, or NULL */
};

/* The length of a content with a stub in place of each hole. */
static inline uint64_t spooled_length(const struct spooled *place)
{
    return place->holes != NULL ? place->holes->text_length : place->size;
}

/* Where scratch files go when there is no image to put them beside. */
const char *spool_default_directory(void);

/* `directory` and `job` must outlive the spool. */
struct spool *spool_open(const char *directory, const struct job *job, gammafs_error *error);
void spool_close(struct spool *spool);

/* A new spool holds nothing in memory, and has no limit for its scratch files. */
void spool_set_limits(struct spool *spool, uint64_t memory_bytes, uint64_t scratch_bytes);
/* Whether the spool is past its limit, so that a source should give the origins of its files. */
bool spool_is_full(struct spool *spool);
/* Closes `state` with the spool. */
void spool_own(struct spool *spool, struct origin_state *state);

/*
 * Makes the contents of `base`, the image that a revision starts from, the first ones of an empty
 * spool. They keep their numbers, and are not copied.
 */
bool spool_adopt(struct spool *spool, const struct contents *base, gammafs_error *error);
/* Stops comparing files with the base's contents, so that those can be stored anew. */
void spool_forget_base(struct spool *spool);
/* Frees the table that finds equal files. No file may be stored or looked up after this. */
void spool_seal(struct spool *spool);
/*
 * Both store a file, unless an equal one is stored: a hash proposes that one, and the bytes confirm
 * it. An empty file gives CONTENT_NONE. With an `origin`, a new file without holes is noted and not
 * copied. A stream takes bounded memory, long runs of zeros take no disk space, and the zeros that
 * `skip` passes over take no time. `origin` and `skip` may be NULL.
 */
bool spool_store_bytes(struct spool *spool, const uint8_t *bytes, size_t length,
                       const struct origin *origin, uint64_t *content, gammafs_error *error);
bool spool_store_stream(struct spool *spool, content_reader read, hole_skipper skip, void *context,
                        const struct origin *origin, uint64_t *content, gammafs_error *error);

/* Files that one thread stores in a row, each likely a version of the one before. Starts zeroed. */
struct spool_series {
    struct delta_encoder encoder; /* the caller frees it */
    uint32_t base;                /* as `delta_base` above */
    uint64_t credit;              /* the bytes of deltas until a file becomes the next base */
};

/* spool_store_bytes() for at most SPOOL_PIECE_BYTES, which stores a delta where that is short. */
bool spool_store_version(struct spool *spool, struct spool_series *series, gammafs_bytes file,
                         const struct origin *origin, uint64_t *content, gammafs_error *error);
/*
 * Looks for a stream among the base's contents, and writes nothing. `again` reads the stream a
 * second time, to confirm what its hash has proposed. `*content` is CONTENT_NONE if the base lacks
 * it.
 */
bool spool_find_stream(struct spool *spool, content_reader read, hole_skipper skip, void *context,
                       struct origin *again, uint64_t *content, gammafs_error *error);

uint64_t spool_count(struct spool *spool);
/* Of a content of the base, this gives only the size, and only once content_get() has read that. */
struct spooled spool_describe(struct spool *spool, uint64_t content);
bool spool_read_content(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                        uint8_t *bytes, gammafs_error *error);
/* content_find_data() for a content of the spool. */
struct interval spool_find_data(struct spool *spool, uint64_t content, uint64_t offset,
                                gammafs_error *error);
/* Reads a range of a content as the spool has it: with stubs in place of holes, or its delta. */
bool spool_read_stored(const struct spool *spool, const struct spooled *place, uint64_t offset,
                       size_t length, uint8_t *bytes, gammafs_error *error);

struct file_ranges {
    struct file_range *items;
    size_t count;
    size_t capacity;
};

/*
 * Lists the ranges of the scratch files that make up a content, with stubs in place of holes. They
 * keep their bytes until spool_release(). A content that is held in memory or noted has none.
 */
bool spool_list_ranges(struct spool *spool, uint64_t content, struct file_ranges *ranges,
                       gammafs_error *error);
/*
 * Gives the first `length` bytes of a content's place in a scratch file, for the caller to
 * overwrite. False if the place is shorter, or the content has no such place to itself.
 */
bool spool_offer_place(struct spool *spool, uint64_t content, uint64_t length,
                       struct file_range *range);
/* The hash of all bytes of a content in a scratch file, the zeros of its holes included. */
bool spool_hash_in_full(const struct spool *spool, const struct spooled *place, uint64_t *hash,
                        gammafs_error *error);
/* Stores a content anew with its holes written out as zeros. Not while files are being stored. */
bool spool_fill_holes(struct spool *spool, uint64_t content, gammafs_error *error);
/* Copies a noted content to a scratch file, until spool_put_back(). Store nothing meanwhile. */
bool spool_fetch(struct spool *spool, uint64_t content, gammafs_error *error);
bool spool_put_back(struct spool *spool, uint64_t content, gammafs_error *error);
/* Frees the disk space of a stored range that will not be read again, if the spool is large. */
void spool_release(struct spool *spool, uint64_t content, uint64_t offset, uint64_t length);

#endif
