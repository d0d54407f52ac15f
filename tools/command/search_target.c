/* A mount hands out its image, so a search below it runs in this process, with every option. */
#include "command.h"
#include "fs.h"
#include "inode.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool is_meant_as_image(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    const char *extension = strrchr(path, '.');
    if (extension != NULL && strcmp(extension, ".gamma") == 0)
        return true;
    gammafs_image *image = NULL;
    gammafs_error error;
    const gammafs_status opened = gammafs_open(path, NULL, &image, &error);
    if (opened == GAMMAFS_OK)
        gammafs_close(image);
    return opened == GAMMAFS_OK || opened == GAMMAFS_ERROR_DAMAGED ||
           opened == GAMMAFS_ERROR_NEWER_FORMAT;
}

/* Opens the image file of a directory, and finds the directory's entry. Gives -1 and errno. */
static int open_image_file(const char *path, gammafs_entry *entry)
{
    char name[IMAGE_FILE_NAME_BYTES + 1];
    image_file_name(name);
    const int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return -1;
    struct stat status;
    int descriptor =
        fstat(directory, &status) != 0 ? -1 : openat(directory, name, O_RDONLY | O_CLOEXEC);
    int cause = errno;
    close(directory);
    if (descriptor >= 0) {
        *entry = inode_is_place(status.st_ino) ? status.st_ino : inode_entry(status.st_ino);
        if (inode_is_place(status.st_ino) && ioctl(descriptor, IMAGE_FILE_FIND_ENTRY, entry) != 0) {
            cause = errno;
            close(descriptor);
            descriptor = -1;
        }
    }
    errno = cause;
    return descriptor;
}

static bool means_no_mount(int cause)
{
    return cause == ENAMETOOLONG || cause == ENOENT;
}

bool search_target_is_mounted(const char *directory)
{
    gammafs_entry entry;
    const int descriptor = open_image_file(directory, &entry);
    if (descriptor >= 0)
        close(descriptor);
    return descriptor >= 0 || !means_no_mount(errno);
}

/* Messages call the image `name`. */
static gammafs_image *open_mounted(const char *directory, const char *name, uint32_t threads,
                                   gammafs_entry *entry)
{
    const int descriptor = open_image_file(directory, entry);
    if (descriptor < 0) {
        const int cause = errno;
        report("%s: %s", name,
               means_no_mount(cause)
                   ? "a directory that is not in the packed tree of a mount; make an image of it "
                     "with `gammafs pack`, or mount it"
               : cause == ESTALE
                   ? "the image no longer has this directory; enter it again by its path"
                   : strerror(cause));
        return NULL;
    }
    gammafs_open_options options = {.threads = threads, .observer = &notice_printer};
    gammafs_image *image = NULL;
    gammafs_error error;
    if (choose_kernels(&options.kernels) &&
        gammafs_open_descriptor(descriptor, name, &options, &image, &error) != GAMMAFS_OK)
        report("%s", error.message);
    close(descriptor);
    return image;
}

/*
 * Whether `path` is a file in a mount that is not itself an image. If so, `directory` holds its
 * directory, and `*name` points behind that to its name.
 */
static bool is_mounted_file(const char *path, char directory[PATH_MAX], const char **name)
{
    char *slash = realpath(path, directory) != NULL ? strrchr(directory, '/') : NULL;
    if (slash == NULL || slash == directory)
        return false;
    *slash = '\0';
    *name = slash + 1;
    return search_target_is_mounted(directory) && !is_meant_as_image(path);
}

gammafs_image *search_target_open(const char *path, const char *under, uint32_t threads,
                                  gammafs_entry *entry)
{
    struct stat status;
    char directory[PATH_MAX];
    const char *file = NULL;
    gammafs_image *image;
    *entry = GAMMAFS_ROOT;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        image = open_mounted(path, path, threads, entry);
    } else if (is_mounted_file(path, directory, &file)) {
        image = open_mounted(directory, path, threads, entry);
    } else {
        image = open_image(path, threads);
        file = NULL;
    }
    gammafs_error error;
    if (image == NULL ||
        ((file == NULL || gammafs_lookup(image, *entry, file, entry, &error) == GAMMAFS_OK) &&
         (under == NULL ||
          gammafs_follow_path(image, *entry, under, entry, NULL, &error) == GAMMAFS_OK)))
        return image;
    report_about(path, error.message);
    gammafs_close(image);
    return NULL;
}
