/* Counts what an archive expands to, and refuses too much. */
#include "source/archive/expansion.h"

#include "support/bits.h"

#include <stdatomic.h>

enum {
    /* Just below deflate's 1,032, which only a run of one byte reaches. */
    MAX_RATIO = 1000,
    /* Chosen so that a small archive may still hold the image of a blank disc, or a sparse file. */
    ALWAYS_ALLOWED_GIB = 8,
    /* A block of most file systems. With it, a small archive may have two million entries. */
    ENTRY_BYTES = 4096,
    /* Xattrs stay in memory. With this weight, a small archive may have 512 MiB of them. */
    XATTR_WEIGHT = 16
};

uint64_t expansion_limit(uint64_t archive_bytes)
{
    /* The cap keeps the sums of expansion_count() from wrapping. */
    return maximum((uint64_t)ALWAYS_ALLOWED_GIB << 30,
                   minimum(archive_bytes, UINT64_C(1) << 44) * MAX_RATIO);
}

bool expansion_allows(const struct expansion_budget *expansion, uint64_t bytes,
                      gammafs_error *error)
{
    return expansion == NULL || bytes <= expansion->limit ||
           fail(error, GAMMAFS_ERROR_LIMIT,
                "%s: it expands to more than %d GiB and %d times its size, which --unpack refuses; "
                "--exclude it, or `gammafs add` it if you trust it",
                expansion->archive, ALWAYS_ALLOWED_GIB, MAX_RATIO);
}

bool expansion_count(struct expansion_budget *expansion, const struct archive_member *member,
                     uint64_t entries, gammafs_error *error)
{
    if (expansion == NULL)
        return true;
    uint64_t overhead = entries * ENTRY_BYTES;
    for (size_t index = 0; index < member->attributes.xattr_count; index++) {
        const struct xattr *xattr = &member->attributes.xattrs[index];
        overhead += XATTR_WEIGHT * (sizeof *xattr + xattr->name.length + xattr->value.length);
    }
    const uint64_t bytes = member->size + overhead;
    return expansion_allows(expansion, member->size, error) &&
           expansion_allows(expansion, atomic_fetch_add(&expansion->used, bytes) + bytes, error);
}
