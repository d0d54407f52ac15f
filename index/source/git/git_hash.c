/* Object names in both of git's formats, behind one set of functions. */
#include "source/git/git_hash.h"

#include <nettle/version.h>
#include <string.h>

/* Nettle 4 dropped the length from the arguments of its digest functions. */
#if NETTLE_VERSION_MAJOR >= 4
#define DIGEST_ARGUMENTS(length, bytes) (bytes)
#else
#define DIGEST_ARGUMENTS(length, bytes) (length), (bytes)
#endif

static const char hex_digits[] = "0123456789abcdef";

bool git_format_load(struct git_format *format, const char *name, const char *path,
                     gammafs_error *error)
{
    if (strcmp(name, "sha1") == 0)
        format->id_bytes = SHA1_DIGEST_SIZE;
    else if (strcmp(name, "sha256") == 0)
        format->id_bytes = SHA256_DIGEST_SIZE;
    else
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: git gives its object format as '%s', not as sha1 or sha256", path, name);
    return library_load(SONAME_NETTLE, NETTLE_FUNCTIONS(LIBRARY_NAME), &format->call, path, error);
}

const char *git_id_parse(const struct git_format *format, const char *text, struct git_id *id)
{
    *id = (struct git_id){0};
    for (size_t index = 0; index < 2 * format->id_bytes; index++) {
        const char *digit = memchr(hex_digits, text[index], sizeof hex_digits - 1);
        if (digit == NULL)
            return NULL;
        id->bytes[index / 2] = (uint8_t)(id->bytes[index / 2] << 4 | (digit - hex_digits));
    }
    return text + 2 * format->id_bytes;
}

struct git_id_text git_id_print(const struct git_format *format, const struct git_id *id)
{
    struct git_id_text text = {0};
    for (size_t index = 0; index < format->id_bytes; index++) {
        text.digits[2 * index] = hex_digits[id->bytes[index] >> 4];
        text.digits[2 * index + 1] = hex_digits[id->bytes[index] & 0xF];
    }
    return text;
}

static bool is_sha1(const struct git_hash *hash)
{
    return hash->format->id_bytes == SHA1_DIGEST_SIZE;
}

void git_hash_start(struct git_hash *hash, const struct git_format *format)
{
    hash->format = format;
    if (is_sha1(hash))
        format->call.nettle_sha1_init(&hash->state.sha1);
    else
        format->call.nettle_sha256_init(&hash->state.sha256);
}

void git_hash_update(struct git_hash *hash, const void *bytes, size_t length)
{
    if (is_sha1(hash))
        hash->format->call.nettle_sha1_update(&hash->state.sha1, length, bytes);
    else
        hash->format->call.nettle_sha256_update(&hash->state.sha256, length, bytes);
}

struct git_id git_hash_finish(struct git_hash *hash)
{
    struct git_id id = {0};
    if (is_sha1(hash))
        hash->format->call.nettle_sha1_digest(&hash->state.sha1,
                                              DIGEST_ARGUMENTS(SHA1_DIGEST_SIZE, id.bytes));
    else
        hash->format->call.nettle_sha256_digest(&hash->state.sha256,
                                                DIGEST_ARGUMENTS(SHA256_DIGEST_SIZE, id.bytes));
    return id;
}
