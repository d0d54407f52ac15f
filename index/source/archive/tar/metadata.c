/* Gives a tar member the name, type, owner, time and extended attributes that `tar -xp` would. */
#include "source/archive/tar/metadata.h"

#include "catalog/rules.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* The member's record, or else the global one. A member's empty value cancels the global value. */
static const struct pax_record *find_record(const struct tar_metadata *metadata,
                                            const char *keyword)
{
    const struct pax_record *record = pax_find(&metadata->extended, keyword);
    if (record == NULL)
        record = pax_find(&metadata->global, keyword);
    return record != NULL && record->value.length > 0 ? record : NULL;
}

const char *tar_metadata_value(const struct tar_metadata *metadata, const char *keyword)
{
    const struct pax_record *record = find_record(metadata, keyword);
    return record != NULL ? (const char *)record->value.bytes : NULL;
}

/* ---- Names ---- */

static bool append_field(struct buffer *text, const void *field, size_t size, gammafs_error *error)
{
    return append_bytes(text, field, strnlen(field, size), error);
}

/* Sets `name` to a pax record or a GNU long name, and leaves it empty without either. */
static bool take_override(const struct tar_metadata *metadata, const struct pax_record *record,
                          const struct buffer *long_name, struct buffer *name, gammafs_error *error)
{
    name->length = 0;
    if (record == NULL)
        return long_name->length == 0 ||
               append_field(name, long_name->bytes, long_name->length, error);
    if (memchr(record->value.bytes, 0, record->value.length) != NULL)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: a name goes on after a NUL",
                    metadata->log->archive, (const char *)record->value.bytes);
    return append_bytes(name, record->value.bytes, record->value.length, error);
}

static bool read_path(struct tar_metadata *metadata, gammafs_error *error)
{
    const struct tar_header *header = &metadata->header;
    struct buffer *path = &metadata->path;
    const struct pax_record *record = find_record(metadata, "GNU.sparse.name");
    if (!take_override(metadata, record != NULL ? record : find_record(metadata, "path"),
                       &metadata->long_name, path, error))
        return false;
    if (path->length == 0) {
        if (tar_has_prefix(header) &&
            (!append_field(path, header->prefix, sizeof header->prefix, error) ||
             !append_bytes(path, "/", 1, error)))
            return false;
        if (!append_field(path, header->name, sizeof header->name, error))
            return false;
    }
    return append_bytes(path, "", 1, error);
}

static bool read_link(struct tar_metadata *metadata, struct archive_member *member,
                      gammafs_error *error)
{
    const struct tar_header *header = &metadata->header;
    struct buffer *link = &metadata->link;
    if (header->type != TAR_HARD_LINK && header->type != TAR_SYMLINK)
        return true;
    if (!take_override(metadata, find_record(metadata, "linkpath"), &metadata->long_link, link,
                       error) ||
        (link->length == 0 &&
         !append_field(link, header->link_name, sizeof header->link_name, error)) ||
        !append_bytes(link, "", 1, error))
        return false;
    if (header->type == TAR_HARD_LINK)
        member->hard_link = (const char *)link->bytes;
    else
        member->attributes.link_target = (gammafs_bytes){link->bytes, link->length - 1};
    return true;
}

/* ---- Numbers ---- */

/* 0 for a type that is not known. */
static uint32_t file_type(char type)
{
    switch (type) {
    case TAR_OLD_REGULAR:
    case TAR_REGULAR:
    case TAR_CONTIGUOUS:
    case TAR_HARD_LINK:
    case TAR_GNU_SPARSE:
        return S_IFREG;
    case TAR_DIRECTORY:
    case TAR_GNU_DUMP_DIRECTORY:
        return S_IFDIR;
    case TAR_SYMLINK:
        return S_IFLNK;
    case TAR_CHARACTER_DEVICE:
        return S_IFCHR;
    case TAR_BLOCK_DEVICE:
        return S_IFBLK;
    case TAR_FIFO:
        return S_IFIFO;
    default:
        return 0;
    }
}

static bool read_mode(struct tar_metadata *metadata, struct archive_member *member,
                      gammafs_error *error)
{
    const struct tar_header *header = &metadata->header;
    int64_t mode = 0;
    if (!TAR_NUMBER(header->mode, &mode) &&
        !omission_log_add(metadata->log, member->path, error, "a malformed mode"))
        return false;
    uint32_t type = file_type(header->type);
    /* POSIX has a member of an unknown type extracted as a regular file. */
    if (type == 0 && !omission_log_add(metadata->log, member->path, error,
                                       "stored as a regular file; its type '%c'", header->type))
        return false;
    type = type == 0 ? S_IFREG : type;
    /* Before there was a type for directories, a slash marked them. */
    const size_t length = strlen(member->path);
    if (type == S_IFREG && length > 0 && member->path[length - 1] == '/')
        type = S_IFDIR;
    member->attributes.mode = type | (type == S_IFLNK ? ACCESSPERMS : (uint32_t)mode & ALLPERMS);
    return true;
}

/* Reads a number from a header field of 8 bytes, or from the pax keyword that overrides it. */
static bool read_id(struct tar_metadata *metadata, const char field[8], const char *keyword,
                    uint32_t *id, gammafs_error *error)
{
    const char *text = tar_metadata_value(metadata, keyword);
    int64_t value = 0;
    const bool parsed =
        text != NULL ? pax_parse_number(text, &value) : tar_parse_number(field, 8, &value);
    *id = (uint32_t)value;
    return (parsed && value >= INT32_MIN && value <= UINT32_MAX) ||
           omission_log_add(metadata->log, (const char *)metadata->path.bytes, error,
                            "a %s that is no number of 32 bits", keyword);
}

static bool read_device(struct tar_metadata *metadata, struct attributes *attributes,
                        gammafs_error *error)
{
    uint32_t major = 0;
    uint32_t minor = 0;
    if (!S_ISCHR(attributes->mode) && !S_ISBLK(attributes->mode))
        return true;
    if (!read_id(metadata, metadata->header.device_major, "SCHILY.devmajor", &major, error) ||
        !read_id(metadata, metadata->header.device_minor, "SCHILY.devminor", &minor, error))
        return false;
    attributes->device = makedev(major, minor);
    return true;
}

static bool read_mtime(struct tar_metadata *metadata, struct archive_member *member,
                       gammafs_error *error)
{
    struct attributes *attributes = &member->attributes;
    const char *text = tar_metadata_value(metadata, "mtime");
    bool parsed = TAR_NUMBER(metadata->header.mtime, &attributes->mtime_seconds);
    if (text != NULL)
        parsed = pax_parse_time(text, &attributes->mtime_seconds, &attributes->mtime_nanoseconds);
    return parsed || omission_log_add(metadata->log, member->path, error, "a malformed mtime");
}

/* ---- Access control lists ---- */

/*
 * Reads entries such as "user:1000:rw-" and "user:name:rw-:1000", between commas or line breaks,
 * and writes the structures of <linux/posix_acl_xattr.h>.
 */

enum {
    /* An entry is one number, which sorts as the kernel wants: by tag, then by user or group. */
    TAG_SHIFT = 40,
    ID_SHIFT = 8,
    REQUIRED_TAGS = ACL_USER_OBJ | ACL_GROUP_OBJ | ACL_OTHER,
    /* A tag, a name of the 256 bytes that Linux allows a login, permissions and a number. */
    MAX_ENTRY_BYTES = 320
};

static uint64_t parse_acl_tag(const char *word, bool has_qualifier)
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
static uint64_t parse_acl_entry(const char *text, size_t length)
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
    const uint64_t tag = parse_acl_tag(word, *qualifier != '\0');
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

static bool encode_acl(struct tar_acl *acl, gammafs_error *error)
{
    const struct posix_acl_xattr_header header = {htole32(POSIX_ACL_XATTR_VERSION)};
    if (!numbers_sort(acl->entries.values, acl->entries.count, error) ||
        !append_bytes(&acl->xattr_value, &header, sizeof header, error))
        return false;
    for (size_t index = 0; index < acl->entries.count; index++) {
        const uint64_t entry = acl->entries.values[index];
        const uint16_t tag = (uint16_t)(entry >> TAG_SHIFT);
        const struct posix_acl_xattr_entry encoded = {htole16(tag), htole16((uint8_t)entry),
                                                      htole32((uint32_t)(entry >> ID_SHIFT))};
        acl->permissions = with_permissions(acl->permissions, tag, (uint8_t)entry);
        if (!append_bytes(&acl->xattr_value, &encoded, sizeof encoded, error))
            return false;
    }
    return true;
}

static bool convert_acl(struct tar_acl *acl, const char *text, gammafs_error *error)
{
    acl->xattr_value.length = acl->entries.count = 0;
    uint64_t tags = 0;
    while (*(text += strspn(text, ",\n")) != '\0') {
        const size_t length = strcspn(text, ",\n");
        const uint64_t entry = parse_acl_entry(text, length);
        if (entry == 0)
            return true;
        if (!numbers_push(&acl->entries, entry, error))
            return false;
        tags |= entry >> TAG_SHIFT;
        text += length;
    }
    acl->is_minimal = tags == REQUIRED_TAGS;
    const uint64_t required = acl->is_minimal ? REQUIRED_TAGS : REQUIRED_TAGS | ACL_MASK;
    return (tags & required) != required || encode_acl(acl, error);
}

static void free_acl(struct tar_acl *acl)
{
    buffer_free(&acl->xattr_value);
    numbers_free(&acl->entries);
}

/* ---- Extended attributes. Of two with one name, the collection keeps the later. ---- */

static bool add_xattr(struct tar_metadata *metadata, struct attributes *attributes,
                      struct xattr xattr, gammafs_error *error)
{
    if (!reserve(&metadata->xattrs, &metadata->xattr_capacity, attributes->xattr_count + 1,
                 sizeof xattr, error))
        return false;
    metadata->xattrs[attributes->xattr_count++] = xattr;
    attributes->xattrs = metadata->xattrs;
    return true;
}

static bool read_xattrs(struct tar_metadata *metadata, const struct pax_header *header,
                        struct attributes *attributes, gammafs_error *error)
{
    for (size_t index = 0; index < header->count; index++) {
        const struct pax_record *record = &header->records[index];
        if (record->xattr_name.length > 0 &&
            !add_xattr(metadata, attributes, (struct xattr){record->xattr_name, record->value},
                       error))
            return false;
    }
    return true;
}

static bool has_xattr(const struct attributes *attributes, gammafs_bytes name)
{
    for (size_t index = 0; index < attributes->xattr_count; index++)
        if (catalog_compare_bytes(attributes->xattrs[index].name, name) == 0)
            return true;
    return false;
}

static bool read_acl(struct tar_metadata *metadata, struct archive_member *member, bool is_default,
                     gammafs_error *error)
{
    struct attributes *attributes = &member->attributes;
    struct tar_acl *acl = is_default ? &metadata->default_acl : &metadata->access_acl;
    const char *text =
        tar_metadata_value(metadata, is_default ? "SCHILY.acl.default" : "SCHILY.acl.access");
    const gammafs_bytes name =
        bytes_of(is_default ? "system.posix_acl_default" : "system.posix_acl_access");
    if (text == NULL || has_xattr(attributes, name))
        return true;
    if (!convert_acl(acl, text, error))
        return false;
    if (acl->xattr_value.length == 0)
        return omission_log_add(metadata->log, member->path, error,
                                "an access control list without numeric users and groups");
    if (!is_default)
        attributes->mode = (attributes->mode & ~(uint32_t)ACCESSPERMS) | acl->permissions;
    const gammafs_bytes value = {acl->xattr_value.bytes, acl->xattr_value.length};
    return (!is_default && acl->is_minimal) ||
           add_xattr(metadata, attributes, (struct xattr){name, value}, error);
}

bool tar_metadata_describe(struct tar_metadata *metadata, struct archive_member *member,
                           gammafs_error *error)
{
    struct attributes *attributes = &member->attributes;
    if (!read_path(metadata, error))
        return false;
    member->path = (const char *)metadata->path.bytes;
    return read_link(metadata, member, error) && read_mode(metadata, member, error) &&
           read_id(metadata, metadata->header.user, "uid", &attributes->user, error) &&
           read_id(metadata, metadata->header.group, "gid", &attributes->group, error) &&
           read_device(metadata, attributes, error) && read_mtime(metadata, member, error) &&
           read_xattrs(metadata, &metadata->global, attributes, error) &&
           read_xattrs(metadata, &metadata->extended, attributes, error) &&
           read_acl(metadata, member, false, error) && read_acl(metadata, member, true, error) &&
           pax_log_unused(&metadata->extended, member->path, metadata->log, error);
}

void tar_metadata_free(struct tar_metadata *metadata)
{
    buffer_free(&metadata->long_name);
    buffer_free(&metadata->long_link);
    pax_free(&metadata->global);
    pax_free(&metadata->extended);
    buffer_free(&metadata->path);
    buffer_free(&metadata->link);
    free(metadata->xattrs);
    free_acl(&metadata->access_acl);
    free_acl(&metadata->default_acl);
}
