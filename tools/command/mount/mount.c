/*
 * gammafs mount, and the helper of mount(8): opens an image or packs the sources first, and then
 * serves the mount in this process or in a daemon.
 */
#include "command.h"
#include "fs.h"
#include "mount/mount_point.h"
#include "pack_options.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs mount SOURCE... MOUNTPOINT [OPTION]...\n"
    "Mount an image read-only, or directories, archives and files after packing them.\n"
    "Every directory of the mount has a hidden .search: read MOUNTPOINT/.search/.help.\n"
    "\n"
    "      --save IMAGE       keep the image of the sources, which is otherwise temporary\n"
    "  -f, --foreground       stay until the mount ends\n"
    "  -o OPTION,...\n"
    "       follow            show each add, prune, compact and remove within 2 seconds\n"
    "       search=file       .search/PATTERN is the list of hits, not a directory\n"
    "       search_dir=NAME   another name for .search\n"
    "       max_hits=N        fail a larger result with EOVERFLOW (default 10000000)\n"
    "       uid=N             show every entry with this owner\n"
    "       gid=N             show every entry with this group\n"
    "       allow_other       let other users in, as far as modes and ACLs allow\n"
    "       allow_root        let root in, and no other user\n"
    "       auto_unmount      unmount when the daemon is killed\n"
    "       suid, dev         honour set-user-ID bits and device nodes (root only)\n"
    "       noexec            run nothing from the mount\n" HELP_OPTION_HELP "\n"
    "For sources that are packed first:\n";

enum {
    OPTION_SAVE = 0x100,
    /* At this size a search's result moves to a file, so a larger allocation is short-lived. */
    KEPT_HEAP_BYTES = 1 << 20,
    EXIT_MOUNT_USAGE = 1, /* as mount(8) exits */
    EXIT_MOUNT_FAILURE = 32
};

struct mount_arguments {
    struct pack_arguments pack; /* first, since the functions of a pack_command get its address */
    char *const *sources;
    int source_count;
    const char *mount_point;
    bool foreground;
    bool has_pack_option;
    const char *image_path; /* once the image is open; NULL for a temporary one */
    struct fs_options options;
};

static void report_idle_option(const char *option, const char *reason)
{
    report("-o %s has no effect: %s", option, reason);
}

static int take_option(struct pack_arguments *pack, int option, char *const *arguments)
{
    struct mount_arguments *mount = (struct mount_arguments *)pack;
    gammafs_error error;
    switch (option) {
    case 'f':
        mount->foreground = true;
        return 0;
    case 'o':
        return fs_options_parse(&mount->options, optarg, report_idle_option, &error)
                   ? 0
                   : report_usage("mount", "%s", error.message);
    case OPTION_SAVE:
        mount->has_pack_option = true;
        return take_once("mount", "--save", optarg, &pack->output);
    default:
        /* Threads also serve searches. */
        mount->has_pack_option |= option != 'j';
        return pack_arguments_take(pack, option, arguments);
    }
}

/* ---- Opening the sources ---- */

static bool lies_inside(const char *path, const char *directory)
{
    const size_t length = strlen(directory);
    return strncmp(path, directory, length) == 0 &&
           (path[length] == '\0' || path[length] == '/' || length == 1);
}

static int open_named(struct mount_arguments *mount, const char *path, struct fs_source *source)
{
    gammafs_error error;
    mount->image_path = path;
    return gammafs_open(path, &source->open_options, &source->image, &error) == GAMMAFS_OK
               ? 0
               : report_failure("%s", error.message);
}

static int pack_and_open(struct mount_arguments *mount, struct fs_source *source)
{
    int descriptor = -1;
    /* The user is waiting, and the size of an image that is not kept matters little. */
    if (mount->pack.output == NULL && mount->pack.options.level == GAMMAFS_LEVEL_DEFAULT)
        mount->pack.options.level = GAMMAFS_LEVEL_FAST;
    if (mount->pack.output == NULL && mount->pack.options.force)
        report("--force has no effect: without --save no image is replaced");
    int status = pack_arguments_take_source(&mount->pack, mount->source_count, mount->sources);
    if (status == 0)
        status = pack_arguments_run(&mount->pack, &descriptor);
    if (status != 0)
        return status;
    if (mount->pack.output != NULL)
        return open_named(mount, mount->pack.output, source);
    gammafs_error error;
    const gammafs_status opened = gammafs_open_descriptor(
        descriptor, mount->sources[0], &source->open_options, &source->image, &error);
    close(descriptor);
    return opened == GAMMAFS_OK ? 0 : report_error(&error);
}

static void warn_of_damage(const gammafs_image *image)
{
    gammafs_error damage;
    if (gammafs_opened_whole(image, &damage) != GAMMAFS_OK)
        report("%s; gammafs verify tells what that costs", damage.message);
}

static void warn_of_real_search_directory(const gammafs_image *image, const char *name)
{
    bool found = false;
    gammafs_error error;
    if (gammafs_has_name(image, name, &found, &error) != GAMMAFS_OK)
        report("%s", error.message);
    else if (found)
        report("the tree has a real %s, which hides the search beside it; "
               "choose another name with -o search_dir=NAME",
               name);
}

/* Returns 0 or an exit status. */
static int check_packable(const struct mount_arguments *mount, const char *source,
                          const char *mount_point)
{
    char resolved[PATH_MAX];
    if (mount->source_count > 1 && is_meant_as_image(source))
        return report_usage("mount", "%s is an image, and a mount shows only one", source);
    if (realpath(source, resolved) == NULL || !lies_inside(mount_point, resolved))
        return 0;
    return report_failure("mount point %s lies inside the source %s; choose a directory outside it",
                          mount->mount_point, source);
}

static int open_sources(struct mount_arguments *mount, const char *mount_point,
                        struct fs_source *source)
{
    const char *first = mount->sources[0];
    if (mount->source_count == 1 && is_meant_as_image(first)) {
        if (mount->has_pack_option)
            return report_usage("mount", "%s is an image, so there is nothing to pack or --save",
                                first);
        return open_named(mount, first, source);
    }
    if (mount->options.follows && mount->pack.output == NULL)
        return report_usage("mount",
                            "-o follow needs an image to follow, and %s is none; "
                            "mount an image, or give --save IMAGE",
                            first);
    int status = 0;
    for (int index = 0; status == 0 && index < mount->source_count; index++)
        status = check_packable(mount, mount->sources[index], mount_point);
    return status != 0 ? status : pack_and_open(mount, source);
}

/*
 * Gives the path at which the daemon can watch the image, or NULL. Symlinks stay in it, so that a
 * mount follows one that is pointed at another image.
 */
static const char *watched_path(const char *image, const char *mount_point, char path[PATH_MAX])
{
    char resolved[PATH_MAX];
    if (image == NULL || realpath(image, resolved) == NULL || lies_inside(resolved, mount_point))
        return NULL;
    char directory[PATH_MAX] = "";
    if (image[0] != '/' && getcwd(directory, sizeof directory) == NULL)
        return NULL;
    const int length =
        snprintf(path, PATH_MAX, "%s%s%s", directory, image[0] == '/' ? "" : "/", image);
    return length < PATH_MAX ? path : NULL;
}

/* ---- Serving ---- */

struct daemon {
    struct fs_source source;
    const char *mount_point;
    const struct fs_options *options;
    int parent; /* the pipe on which the parent waits, or -1 in the foreground */
    atomic_bool detached;
    bool has_served; /* and so has closed the image */
};

/* Lets go of the caller's streams first, so that `$(gammafs mount ...)` ends with the command. */
static void detach(void *context)
{
    struct daemon *daemon = context;
    if (daemon->parent < 0)
        return;
    const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (nowhere >= 0) {
        for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
            (void)dup2(nowhere, stream);
        close(nowhere);
    }
    openlog("gammafs", LOG_PID, LOG_DAEMON);
    atomic_store(&daemon->detached, true);
    if (write(daemon->parent, "", 1) != 1)
        syslog(LOG_WARNING, "the mount command did not wait for the mount");
    close(daemon->parent);
}

static void log_error(void *context, const char *message)
{
    const struct daemon *daemon = context;
    if (atomic_load(&daemon->detached))
        syslog(LOG_ERR, "%s", message);
    else
        report("%s", message);
}

static int serve(struct daemon *daemon)
{
    daemon->has_served = true;
    const struct fs_events events = {detach, log_error, daemon};
    gammafs_error error;
    if (fs_serve(&daemon->source, daemon->mount_point, daemon->options, &events, &error))
        return EXIT_SUCCESS;
    log_error(daemon, error.message);
    return EXIT_FAILURE;
}

static int await_daemon(pid_t daemon, int channel)
{
    char ready;
    const ssize_t count = TEMP_FAILURE_RETRY(read(channel, &ready, 1));
    close(channel);
    if (count == 1)
        return EXIT_SUCCESS;
    /* The daemon has said why it ended, unless a signal killed it. */
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(daemon, &status, 0)) < 0 || !WIFEXITED(status) ||
        WEXITSTATUS(status) == EXIT_SUCCESS)
        report("the daemon ended before the mount answered");
    return EXIT_FAILURE;
}

static int report_start(int cause)
{
    return report_failure("cannot start the daemon: %s", strerror(cause));
}

/*
 * Returns twice: in the caller once the mount is ready or has failed, and in the daemon when the
 * mount ends.
 */
static int mount_in_background(struct daemon *daemon)
{
    int channel[2];
    if (fflush(NULL) != 0 || pipe2(channel, O_CLOEXEC) != 0)
        return report_start(errno);
    const pid_t child = fork();
    const int cause = errno;
    close(channel[child == 0 ? 0 : 1]);
    if (child > 0)
        return await_daemon(child, channel[0]);
    if (child < 0) {
        close(channel[0]);
        return report_start(cause);
    }
    if (setsid() < 0 || chdir("/") != 0)
        return report_start(errno);
    daemon->parent = channel[1];
    return serve(daemon);
}

/*
 * Returns the memory that packing left in the heap. Left to itself, glibc would also keep each
 * thread's heap as large as the largest search that the thread ran.
 */
static void heap_keep_small(void)
{
    malloc_trim(0);
    mallopt(M_MMAP_THRESHOLD, KEPT_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, KEPT_HEAP_BYTES);
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    struct mount_arguments *mount = (struct mount_arguments *)pack;
    if (count < 2)
        return report_usage("mount", "expected SOURCE and MOUNTPOINT");
    mount->sources = operands;
    mount->source_count = count - 1;
    mount->mount_point = operands[count - 1];

    /* The table of mounts shows the first source. A pipe has no real path. */
    char resolved[PATH_MAX];
    const char *first = mount->sources[0];
    const char *device = realpath(first, resolved) != NULL ? resolved : first;
    if (strcmp(first, "-") != 0 && access(first, F_OK) != 0)
        return report_failure("%s: %s", first, strerror(errno));
    char mount_point[PATH_MAX];
    if (!mount_point_check(mount->mount_point, mount_point))
        return EXIT_FAILURE;
    struct daemon daemon = {.mount_point = mount_point, .options = &mount->options, .parent = -1};
    const gammafs_observer observer = {.notice = log_error, .context = &daemon};
    struct fs_source *source = &daemon.source;
    *source = (struct fs_source){
        .device = device,
        .open_options = {.threads = mount->pack.options.threads, .observer = &observer}};
    int status = choose_kernels(&source->open_options.kernels)
                     ? open_sources(mount, mount_point, source)
                     : EXIT_FAILURE;
    if (status != 0)
        return status;

    warn_of_damage(source->image);
    warn_of_real_search_directory(source->image, mount->options.search_directory);
    char path[PATH_MAX];
    source->path = watched_path(mount->image_path, mount_point, path);
    heap_keep_small();
    if (mount->options.follows && source->path == NULL)
        status = report_failure("-o follow cannot watch %s: the mount would hide it, or it has no "
                                "path; choose another mount point",
                                mount->image_path);
    else
        status = mount->foreground ? serve(&daemon) : mount_in_background(&daemon);
    if (!daemon.has_served)
        gammafs_close(source->image);
    return status;
}

static int mount_with_arguments(int count, char **arguments, bool come_from_mount_program)
{
    static const struct option options[] = {
        {"foreground", no_argument, NULL, 'f'},
        {"save", required_argument, NULL, OPTION_SAVE},
        {"s", required_argument, NULL, OPTION_SAVE}, /* unique before --skip-unreadable */
        PACK_LONG_OPTIONS,
        {0},
    };
    static const char *const parts[] = {
        help, force_option_help, effort_options_help, source_options_help, index_options_help,
        NULL};
    static const struct pack_command command = {"mount", ":fho:Lj:",  options,
                                                parts,   take_option, run};
    struct mount_arguments mount = {0};
    fs_options_init(&mount.options);
    mount.options.come_from_mount_program = come_from_mount_program;
    return pack_command_run(&command, &mount.pack, count, arguments);
}

int command_mount(int count, char **arguments)
{
    if (count == 2 && strcmp(arguments[1], FS_PAGE_WRITER_OPTION) == 0)
        return fs_run_page_writer();
    return mount_with_arguments(count, arguments, false);
}

/* ---- The helper of mount(8), whose arguments become those of `gammafs mount` ---- */

bool mount_helper_is_called(int count, char **arguments)
{
    return (count > 0 && strcmp(basename(arguments[0]), "mount.fuse.gammafs") == 0) ||
           (count == 5 && strcmp(arguments[3], "-o") == 0);
}

int command_mount_helper(int count, char **arguments)
{
    char name[] = "mount";
    char option_flag[] = "-o";
    char end_of_options[] = "--";
    char read_only[] = "ro";
    char *options = read_only;
    bool fake = false;
    int option;
    /* Sloppy, no mtab, verbose and the type mean nothing here. */
    while ((option = getopt(count, arguments, ":snvt:fo:")) != -1 && option != '?' &&
           option != ':') {
        fake |= option == 'f';
        if (option == 'o' && options != read_only)
            break;
        if (option == 'o')
            options = optarg;
    }
    if (option != -1 || count - optind != 2) {
        report("usage: mount.fuse.gammafs SOURCE MOUNTPOINT [-sfnv] [-o OPTION,...]");
        return EXIT_MOUNT_USAGE;
    }
    if (fake)
        return EXIT_SUCCESS;

    char *words[] = {
        name, option_flag, options, end_of_options, arguments[optind], arguments[optind + 1], NULL};
    optind = 0;
    const int status = mount_with_arguments(sizeof words / sizeof *words - 1, words, true);
    if (status == EXIT_SUCCESS)
        return status;
    return status == EXIT_USAGE ? EXIT_MOUNT_USAGE : EXIT_MOUNT_FAILURE;
}
