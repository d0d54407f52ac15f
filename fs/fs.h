/* The FUSE filesystem: an image as a read-only tree, in which every directory has a `.search`. */
#ifndef GAMMAFS_FS_FS_H
#define GAMMAFS_FS_FS_H

#include "gammafs.h"

#include <string.h>
#include <sys/ioctl.h>

/* As `user` or `group`, shows the ID that each entry was packed with. No user or group has it. */
#define FS_STORED_ID UINT32_MAX

struct fs_options {
    char search_directory[GAMMAFS_MAX_NAME + 1];
    uint64_t max_hits;
    uint32_t user;
    uint32_t group;
    bool search_as_file;
    bool follows;
    bool checks_permissions; /* always true when other users are let in */
    bool allows_root;        /* lets in root and the owner, and nobody else */
    bool auto_unmount;
    bool suid;
    bool devices;
    char passed_on[1024]; /* options for libfuse and the kernel, each followed by a comma */
    bool allows_other;
    /* mount(8) adds options of its own, and lets those of its command line overrule /etc/fstab. */
    bool come_from_mount_program;
    uint32_t given; /* a bit for each NAME=VALUE option of ours that has been set */
};

void fs_options_init(struct fs_options *options);
/* A callback that reports an option which is accepted but has no effect. */
typedef void (*fs_idle_option)(const char *option, const char *reason);
/* Applies the list of one `-o`. Fails with GAMMAFS_ERROR_ARGUMENT. */
bool fs_options_parse(struct fs_options *options, const char *list, fs_idle_option report_idle,
                      gammafs_error *error);

struct fs_events {
    /* Called once, when the mount is ready for requests. */
    void (*ready)(void *context);
    /* Gets the cause of a failure that the reader of the mount saw only as an errno value. */
    void (*log_error)(void *context, const char *message);
    void *context;
};

struct fs_source {
    gammafs_image *image; /* fs_serve() closes it */
    const char *device;   /* what the table of mounts shows */
    /* Where later states of the image appear: an absolute path outside the mount, or NULL. */
    const char *path;
    gammafs_open_options open_options; /* for those states */
};

/*
 * Mounts the image at the absolute path `mount_point`, and serves it until it is unmounted or
 * SIGINT, SIGTERM or SIGHUP arrives.
 */
bool fs_serve(const struct fs_source *source, const char *mount_point,
              const struct fs_options *options, const struct fs_events *events,
              gammafs_error *error);

/*
 * fs_serve() may run its own program again as `NAME mount OPTION`. That program must then call
 * fs_run_page_writer() and exit with its result. tree/page_writer.h says why.
 */
#define FS_PAGE_WRITER_NAME "page-writer"
#define FS_PAGE_WRITER_OPTION "--page-writer"
int fs_run_page_writer(void);

/*
 * Every packed directory of a mount holds the mount's image as a hidden file, which is how
 * `gammafs search` gets at an image that has no name, or that has been replaced. The name of that
 * file is one byte longer than any that can be packed, so it hides nothing.
 */
enum {
    IMAGE_FILE_NAME_BYTES = GAMMAFS_MAX_NAME + 1
};

/*
 * The ioctl() of that file. It takes a packed inode's number, and puts in its place the entry that
 * the inode has in this image. Only the numbers of a following mount need it: see inode.h.
 */
#define IMAGE_FILE_FIND_ENTRY _IOWR('g', 1, uint64_t)

static inline void image_file_name(char name[IMAGE_FILE_NAME_BYTES + 1])
{
    static const char start[] = ".gammafs-image";
    memset(name, '-', IMAGE_FILE_NAME_BYTES);
    memcpy(name, start, sizeof start - 1);
    name[IMAGE_FILE_NAME_BYTES] = '\0';
}

#endif
