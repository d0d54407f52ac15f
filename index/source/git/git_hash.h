/* git's object names: their two hash functions, which Nettle computes, and their hex form. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_HASH_H
#define GAMMAFS_SOURCE_GIT_GIT_HASH_H

#include "source/sonames.h"
#include "support/library.h"

#include <nettle/sha1.h>
#include <nettle/sha2.h>

/* A SHA-1 is padded with zeros, so that names compare without regard to the format. */
struct git_id {
    uint8_t bytes[SHA256_DIGEST_SIZE];
};

struct git_id_text {
    char digits[2 * SHA256_DIGEST_SIZE + 1];
};

/* clang-format off */
#define NETTLE_FUNCTIONS(each)                                                                     \
    each(nettle_sha1_init) each(nettle_sha1_update) each(nettle_sha1_digest)                       \
    each(nettle_sha256_init) each(nettle_sha256_update) each(nettle_sha256_digest)
/* clang-format on */

/* The hash function of a repository. */
struct git_format {
    size_t id_bytes; /* SHA1_DIGEST_SIZE or SHA256_DIGEST_SIZE */
    struct {
        NETTLE_FUNCTIONS(LIBRARY_POINTER)
    } call;
};

/* `name` is git's word for the function, and `path` the repository. */
bool git_format_load(struct git_format *format, const char *name, const char *path,
                     gammafs_error *error);

/* Gives what follows the hex digits of one object name, or NULL if `text` starts with none. */
const char *git_id_parse(const struct git_format *format, const char *text, struct git_id *id);
struct git_id_text git_id_print(const struct git_format *format, const struct git_id *id);

struct git_hash {
    const struct git_format *format;
    union {
        struct sha1_ctx sha1;
        struct sha256_ctx sha256;
    } state;
};

void git_hash_start(struct git_hash *hash, const struct git_format *format);
void git_hash_update(struct git_hash *hash, const void *bytes, size_t length);
struct git_id git_hash_finish(struct git_hash *hash);

#endif
