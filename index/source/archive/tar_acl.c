/*
 * Reads entries such as "user:1000:rw-" and "user:name:rw-:1000", between commas or line breaks,
 * and writes the structures of <linux/posix_acl_xattr.h>.
 */
#include "source/archive/tar_acl.h"

#include "source/archive/tar_pax.h"
#include "support/bits.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

enum {
    /* An entry is one number, which sorts as the kernel wants: by tag, then by user or group. */
    TAG_SHIFT = 40,
    ID_SHIFT = 8,
    REQUIRED_TAGS = ACL_USER_OBJ | ACL_GROUP_OBJ | ACL_OTHER,
    /* A tag, a name of the 256 bytes that Linux allows a login, permissions and a number. */
    MAX_ENTRY_BYTES = 320
};

static uint64_t parse_tag(const char *word, bool has_qualifier)
{
    if (strcmp(word, "user") == 0 || strcmp(word, "u") == 0)
        return has_qualifier ? ACL_USER : ACL_USER_OBJ;
    if (strcmp(word, "group") == 0 || strcmp(word, "g") == 0)
        return has_qualifier ? ACL_GROUP : ACL_GROUP_OBJ;
    if (strcmp(word, "mask") == 0 || strcmp(word, "m") == 0)
        return has_qualifier ? 0 : ACL_MASK;
    if (strcmp(word, "other") == 0 || strcmp(word, "o") == 0)
        return has_qualifier ? 0 : ACL_OTHER;
    return 0;
}

/* Gives 0 for an entry that cannot be converted. */
static uint64_t parse_entry(const char *text, size_t length)
{
    char copy[MAX_ENTRY_BYTES + 1] = {0};
    if (length > MAX_ENTRY_BYTES)
        return 0;
    memcpy(copy, text, length);
    copy[strcspn(copy, "\t#")] = '\0'; /* a comment on the effective permissions */
    char *rest = copy + (strncmp(copy, "default:", 8) == 0 ? 8 : 0);
    const char *word = strsep(&rest, ":");
    const char *qualifier = strsep(&rest, ":");
    const char *letters = strsep(&rest, ":");
    if (letters == NULL || letters[strspn(letters, "rwx-")] != '\0')
        return 0;
    const uint64_t tag = parse_tag(word, *qualifier != '\0');
    int64_t number = UINT32_MAX;
    if (tag == 0 ||
        (*qualifier != '\0' &&
         (!pax_parse_number(rest != NULL ? rest : qualifier, &number) || number >= UINT32_MAX)))
        return 0;
    return tag << TAG_SHIFT | (uint64_t)number << ID_SHIFT |
           (strchr(letters, 'r') != NULL ? ACL_READ : 0) |
           (strchr(letters, 'w') != NULL ? ACL_WRITE : 0) |
           (strchr(letters, 'x') != NULL ? ACL_EXECUTE : 0);
}

/* A mask sorts after the owning group, and takes its place in the mode. */
static uint32_t with_permissions(uint32_t mode, uint16_t tag, uint32_t permissions)
{
    if (tag == ACL_USER || tag == ACL_GROUP)
        return mode;
    const uint32_t shift = tag == ACL_USER_OBJ ? 6 : tag == ACL_OTHER ? 0 : 3;
    return (mode & ~(7U << shift)) | permissions << shift;
}

static bool encode(struct tar_acl *acl, gammafs_error *error)
{
    const struct posix_acl_xattr_header header = {htole32(POSIX_ACL_XATTR_VERSION)};
    if (!numbers_sort(acl->entries.values, acl->entries.count, error) ||
        !buffer_append(&acl->xattr_value, &header, sizeof header, error))
        return false;
    for (size_t index = 0; index < acl->entries.count; index++) {
        const uint64_t entry = acl->entries.values[index];
        const uint16_t tag = (uint16_t)(entry >> TAG_SHIFT);
        const struct posix_acl_xattr_entry encoded = {htole16(tag), htole16((uint8_t)entry),
                                                      htole32((uint32_t)(entry >> ID_SHIFT))};
        acl->permissions = with_permissions(acl->permissions, tag, (uint8_t)entry);
        if (!buffer_append(&acl->xattr_value, &encoded, sizeof encoded, error))
            return false;
    }
    return true;
}

bool tar_acl_convert(struct tar_acl *acl, const char *text, gammafs_error *error)
{
    acl->xattr_value.length = acl->entries.count = 0;
    uint64_t tags = 0;
    while (*(text += strspn(text, ",\n")) != '\0') {
        const size_t length = strcspn(text, ",\n");
        const uint64_t entry = parse_entry(text, length);
        if (entry == 0)
            return true;
        if (!numbers_push(&acl->entries, entry, error))
            return false;
        tags |= entry >> TAG_SHIFT;
        text += length;
    }
    acl->is_minimal = tags == REQUIRED_TAGS;
    const uint64_t required = acl->is_minimal ? REQUIRED_TAGS : REQUIRED_TAGS | ACL_MASK;
    return (tags & required) != required || encode(acl, error);
}

void tar_acl_free(struct tar_acl *acl)
{
    buffer_free(&acl->xattr_value);
    numbers_free(&acl->entries);
}
