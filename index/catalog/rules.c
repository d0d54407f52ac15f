/* What makes a name, a mode or an attribute legal, for the writer and the reader alike. */
#include "catalog/rules.h"

#include "format/catalog.h"
#include "format/contents.h"
#include "support/bits.h"

#include <sys/stat.h>

bool catalog_is_string(gammafs_bytes string, size_t limit)
{
    return string.length > 0 && string.length <= limit &&
           memchr(string.bytes, '\0', string.length) == NULL;
}

bool catalog_is_name(gammafs_bytes name)
{
    return catalog_is_string(name, GAMMAFS_MAX_NAME) &&
           memchr(name.bytes, '/', name.length) == NULL &&
           (name.length > 2 || memcmp(name.bytes, "..", name.length) != 0);
}

bool catalog_is_mode(uint64_t mode)
{
    return mode <= (S_IFMT | ALLPERMS) &&
           (S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISFIFO(mode) || S_ISSOCK(mode) ||
            S_ISCHR(mode) || S_ISBLK(mode));
}

uint32_t catalog_slot_mode(enum slot_kind kind)
{
    static const uint32_t modes[SLOT_KINDS] = {[SLOT_FILE] = S_IFREG | 0644,
                                               [SLOT_EXECUTABLE] = S_IFREG | 0755,
                                               [SLOT_SYMLINK] = S_IFLNK | 0777,
                                               [SLOT_DIRECTORY] = S_IFDIR | 0755};
    return modes[kind];
}

bool catalog_mode_is_private(uint32_t mode)
{
    return (S_ISREG(mode) && (mode & 0444) != 0444) || (S_ISDIR(mode) && (mode & 0555) != 0555);
}

bool catalog_xattr_is_private(gammafs_bytes name)
{
    return catalog_compare_bytes(name, catalog_bytes_of("system.posix_acl_access")) == 0;
}

int catalog_compare_bytes(gammafs_bytes first, gammafs_bytes second)
{
    const size_t shared = minimum(first.length, second.length);
    const int order = shared == 0 ? 0 : memcmp(first.bytes, second.bytes, shared);
    return order != 0 ? order : (first.length > shared) - (second.length > shared);
}

gammafs_bytes catalog_bytes_of(const char *string)
{
    return (gammafs_bytes){(const uint8_t *)string, strlen(string)};
}
