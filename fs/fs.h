/* The FUSE filesystem: an image as a read-only tree, in which every directory has a `.search`. */
#ifndef GAMMAFS_FS_FS_H
#define GAMMAFS_FS_FS_H

#include "gammafs.h"

/* For `user` and `group`: each entry shows its own. It is no valid ID, as for chown(). */
#define FS_STORED_ID UINT32_MAX

struct fs_options {
    char search_directory[GAMMAFS_MAX_NAME + 1];
    uint64_t max_hits;
    uint32_t user;
    uint32_t group;
    bool search_as_file;
    bool checks_permissions; /* always when other users are let in */
    bool allows_root;        /* and nobody else but the owner */
    bool auto_unmount;
    bool suid;
    bool devices;
    char passed_on[1024]; /* for libfuse and the kernel, each followed by a comma */
    bool allows_other;
    /* mount(8) adds options of its own, and lets those of its command line overrule /etc/fstab. */
    bool come_from_mount_program;
    uint32_t given; /* a bit for each of our options with a value */
};

void fs_options_init(struct fs_options *options);
/* Is told of an option that is accepted and does nothing. */
typedef void (*fs_idle_option)(const char *option, const char *reason);
/* Applies the list of one `-o`. Fails with GAMMAFS_ERROR_ARGUMENT. */
bool fs_options_parse(struct fs_options *options, const char *list, fs_idle_option report_idle,
                      gammafs_error *error);

struct fs_events {
    /* Called once, when the mount is ready for requests. */
    void (*ready)(void *context);
    /* The cause behind an error that a reader saw only as a number. */
    void (*log_error)(void *context, const char *message);
    void *context;
};

/*
 * Mounts the image at the absolute path `mount_point`, and serves it until it is unmounted or
 * SIGINT, SIGTERM or SIGHUP arrives. The table of mounts shows `source` as its device.
 */
bool fs_serve(const gammafs_image *image, const char *source, const char *mount_point,
              const struct fs_options *options, const struct fs_events *events,
              gammafs_error *error);

/*
 * fs_serve() may run its own program again as `NAME mount OPTION`, which must then call this and
 * exit with its result. page_writer.h says why.
 */
#define FS_PAGE_WRITER_NAME "page-writer"
#define FS_PAGE_WRITER_OPTION "--page-writer"
int fs_run_page_writer(void);

#endif
