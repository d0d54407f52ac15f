/*
 * Uses file handles as an NFS server does.
 *   handle save PATH >HANDLE
 *   handle open MOUNTPOINT <HANDLE    prints a file's bytes, or a directory's path
 */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

union handle {
    struct file_handle header;
    char bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

static int complain(const char *what)
{
    perror(what);
    return 1;
}

static int save(const char *path)
{
    union handle handle = {.bytes = {0}};
    handle.header.handle_bytes = MAX_HANDLE_SZ;
    int mount = 0;
    if (name_to_handle_at(AT_FDCWD, path, &handle.header, &mount, 0) != 0)
        return complain(path);
    return fwrite(&handle, sizeof handle, 1, stdout) != 1;
}

static int show(int descriptor)
{
    char bytes[PATH_MAX];
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return complain("fstat");
    if (S_ISDIR(status.st_mode))
        return fchdir(descriptor) != 0 || getcwd(bytes, sizeof bytes) == NULL ? complain("getcwd")
                                                                              : puts(bytes) < 0;
    ssize_t length = 0;
    while ((length = read(descriptor, bytes, sizeof bytes)) > 0)
        if (fwrite(bytes, (size_t)length, 1, stdout) != 1)
            return complain("write");
    return length < 0 ? complain("read") : 0;
}

static int reopen(const char *mount_point)
{
    union handle handle;
    if (fread(&handle, sizeof handle, 1, stdin) != 1)
        return complain("the handle");
    const int mount = open(mount_point, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (mount < 0)
        return complain(mount_point);
    const int descriptor = open_by_handle_at(mount, &handle.header, O_RDONLY | O_CLOEXEC);
    return descriptor < 0 ? complain("open_by_handle_at") : show(descriptor);
}

int main(int count, char **arguments)
{
    if (count != 3)
        return 2;
    return strcmp(arguments[1], "save") == 0 ? save(arguments[2]) : reopen(arguments[2]);
}
