/* A mount hands out its image, so a search below it runs in this process, with every option. */
#include "command.h"
#include "fs.h"
#include "inode.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static gammafs_image *open_mounted(const char *path, uint32_t threads)
{
    char name[IMAGE_FILE_NAME_BYTES + 1];
    image_file_name(name);
    const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const int descriptor = directory < 0 ? -1 : openat(directory, name, O_RDONLY | O_CLOEXEC);
    const int cause = errno;
    if (directory >= 0)
        close(directory);
    if (descriptor < 0) {
        report("%s: %s", path,
               cause == ENAMETOOLONG || cause == ENOENT
                   ? "a directory that is not in the packed tree of a mount; make an image of it "
                     "with `gammafs pack`, or mount it"
                   : strerror(cause));
        return NULL;
    }
    gammafs_open_options options = {.threads = threads};
    gammafs_image *image = NULL;
    gammafs_error error;
    if (choose_kernels(&options.kernels) &&
        gammafs_open_descriptor(descriptor, path, &options, &image, &error) != GAMMAFS_OK)
        report("%s", error.message);
    close(descriptor);
    return image;
}

gammafs_image *search_target_open(const char *path, const char *under, uint32_t threads,
                                  gammafs_entry *entry)
{
    struct stat status;
    const bool is_directory = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    gammafs_image *image = is_directory ? open_mounted(path, threads) : open_image(path, threads);
    *entry = is_directory ? inode_entry(status.st_ino) : GAMMAFS_ROOT;
    gammafs_error error;
    if (image == NULL || under == NULL ||
        gammafs_follow_path(image, *entry, under, entry, NULL, &error) == GAMMAFS_OK)
        return image;
    report_about(path, error.message);
    gammafs_close(image);
    return NULL;
}
