/* Serves the bytes of the image itself. */
#include "image_file.h"

#include "handlers.h"
#include "xattrs.h"

#include <errno.h>

static int describe_image(fuse_req_t request, fuse_ino_t inode, struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    filesystem_describe_magic(filesystem, inode, S_IFREG, filesystem->info.image_bytes, entry);
    /* Whoever may search may read every file, but not every extended attribute. */
    if (filesystem->options->checks_permissions && xattrs_exist(filesystem))
        entry->attr.st_mode &= ~(mode_t)(S_IRWXG | S_IRWXO);
    return 0;
}

int image_file_lookup(fuse_req_t request, const char *name, struct fuse_entry_param *entry)
{
    char wanted[IMAGE_FILE_NAME_BYTES + 1];
    image_file_name(wanted);
    return strcmp(name, wanted) == 0 ? describe_image(request, INODE_OF_IMAGE, entry)
                                     : ENAMETOOLONG;
}

static int read_image(fuse_req_t request, fuse_ino_t inode, struct read_range *range)
{
    (void)inode;
    struct filesystem *filesystem = fuse_req_userdata(request);
    gammafs_error error;
    range->length = length_inside(filesystem->info.image_bytes, range->offset, range->length);
    return range->length == 0 || gammafs_read_image(filesystem->image, range->offset, range->buffer,
                                                    range->length, &error) == GAMMAFS_OK
               ? 0
               : filesystem_errno(filesystem, &error);
}

const struct handlers image_handlers = {.describe = describe_image, .read = read_image};
