/*
 * Reads a directory tree into a collection, breadth first. All folders of a level are listed, and
 * then all their entries are read, so that no thread waits for one large directory.
 *
 * A thread holds one directory open, whatever the depth. It opens the next directory by its path,
 * and checks by the inode number that it has the one that was listed.
 */
#include "source/directory.h"

#include "source/common/exclude.h"
#include "source/common/names.h"
#include "source/compression/decompress.h"
#include "source/file_scanner.h"
#include "source/unpack.h"
#include "support/bits.h"
#include "support/dictionary.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /*
     * A thread holds up to three descriptors and 1 MiB, so all fit the usual limit of 1,024 files.
     */
    MAX_SCAN_THREADS = 32,
    /* A task reads a run of entries, but not so long a run that few large files meet in one. */
    MOST_TASK_ENTRIES = 32,
    LEAST_THREAD_TASKS = 128,
    LISTING_BYTES = 32 << 10 /* as glibc's readdir() asks for */
};

/* A directory that has been met. With --dereference, a symlink may lead to one of its ancestors. */
struct ancestor {
    dev_t device;
    ino_t inode;
    size_t parent; /* its place in `ancestors`; the root, at 0, is its own parent */
};

struct folder {
    struct folder *next; /* in the same level */
    size_t ancestor;     /* its own place in `ancestors` */
    dev_t device;
    ino_t inode;
    collection_node node;
    struct buffer listing; /* for each entry its d_type, its name and a NUL */
    size_t path_length;
    char path[]; /* from the source's own path on, with a final slash */
};

struct listed_entry {
    const struct folder *folder;
    const uint8_t *record;
};

struct directory_worker {
    const struct folder *folder; /* the one that `descriptor` holds open, or NULL */
    int descriptor;
    struct buffer path;
    struct file_scanner scanner;
    /* About the entry that is being read: */
    collection_node claimed; /* the placeholder that holds its name, or COLLECTION_NO_NODE */
    /* Another entry has its name. Chance decides which came first, so neither may be skipped. */
    bool collides;
    uint64_t known_content; /* what its stamp leads to, or CONTENT_NONE if it must be read */
};

struct link_key {
    uint64_t device;
    uint64_t inode;
    uint64_t decompressed;
};

struct directory_scan {
    const struct import_request *request;
    struct job job;
    int root;
    dev_t root_device;
    size_t root_path_length;
    const char *image_name; /* NULL without an image to leave out */
    struct stat image_status;
    struct directory_worker *workers;
    struct folder **folders;
    size_t folder_count;
    size_t folder_capacity;
    struct listed_entry *entries;
    size_t entry_count;
    size_t entry_capacity;
    _Atomic uint64_t bytes_read;
    pthread_mutex_t lock; /* for what follows */
    struct folder *next_level;
    struct ancestor *ancestors; /* only with --dereference */
    size_t ancestor_count;
    size_t ancestor_capacity;
    struct dictionary links; /* the first node with each link_key */
    uint64_t unreadable;
    gammafs_error first_unreadable;
};

/*
 * For --dereference: adds a directory to `ancestors` as a child of the one at `*place`, and sets
 * `*place` to it. Refuses a loop.
 */
static bool descend(struct directory_scan *scan, const char *path, const struct stat *status,
                    size_t *place, gammafs_error *error)
{
    if (!scan->request->source->dereference)
        return true;
    pthread_mutex_lock(&scan->lock);
    bool loops = false;
    bool has_more = scan->ancestor_count > 0;
    for (size_t index = *place; has_more; index = scan->ancestors[index].parent) {
        const struct ancestor *ancestor = &scan->ancestors[index];
        loops |= ancestor->device == status->st_dev && ancestor->inode == status->st_ino;
        has_more = index > 0;
    }
    if (loops) {
        fail(error, GAMMAFS_ERROR_INPUT, "%s: a loop of symlinks leads back to a folder above it",
             path);
    } else if (reserve(&scan->ancestors, &scan->ancestor_capacity, scan->ancestor_count + 1,
                       sizeof *scan->ancestors, error)) {
        scan->ancestors[scan->ancestor_count] =
            (struct ancestor){status->st_dev, status->st_ino, *place};
        *place = scan->ancestor_count++;
    }
    pthread_mutex_unlock(&scan->lock);
    return !failed(error);
}

static bool queue_folder(struct directory_scan *scan, const char *path, const struct stat *status,
                         collection_node node, size_t ancestor, gammafs_error *error)
{
    size_t length = strlen(path);
    struct folder *folder = allocate_zeroed(sizeof *folder + length + 2, 1, error);
    if (folder == NULL)
        return false;
    memcpy(folder->path, path, length + 1);
    if (path[length - 1] != '/')
        folder->path[length++] = '/';
    folder->path_length = length;
    folder->device = status->st_dev;
    folder->inode = status->st_ino;
    folder->node = node;
    folder->ancestor = ancestor;
    pthread_mutex_lock(&scan->lock);
    folder->next = scan->next_level;
    scan->next_level = folder;
    pthread_mutex_unlock(&scan->lock);
    return true;
}

static int symlink_flag(const struct directory_scan *scan)
{
    return scan->request->source->dereference ? 0 : O_NOFOLLOW;
}

/*
 * Opens a folder of any depth, in steps of up to PATH_MAX bytes. `by_component` takes one name a
 * step. Only that is sure to follow no symlink on the way, or with --dereference to follow any
 * number of them.
 */
static int open_folder(const struct directory_scan *scan, const struct folder *folder,
                       bool by_component)
{
    const char *path = folder->path + scan->root_path_length;
    size_t length = folder->path_length - scan->root_path_length;
    int descriptor = openat(scan->root, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    while (descriptor >= 0 && length > 0) {
        char part[PATH_MAX];
        size_t part_length = by_component ? strcspn(path, "/") : minimum(length, sizeof part) - 1;
        while (path[part_length] != '/')
            part_length--;
        memcpy(part, path, part_length);
        part[part_length] = '\0';
        const int next =
            openat(descriptor, part, O_RDONLY | O_DIRECTORY | O_CLOEXEC | symlink_flag(scan));
        const int code = errno;
        close(descriptor);
        errno = code;
        descriptor = next;
        path += part_length + 1;
        length -= part_length + 1;
    }
    return descriptor;
}

static void leave_folder(struct directory_worker *worker)
{
    if (worker->folder != NULL)
        close(worker->descriptor);
    worker->folder = NULL;
}

static bool enter_folder(const struct directory_scan *scan, struct directory_worker *worker,
                         const struct folder *folder, struct stat *status, gammafs_error *error)
{
    for (bool by_component = scan->request->source->dereference;; by_component = true) {
        leave_folder(worker);
        worker->descriptor = open_folder(scan, folder, by_component);
        if (worker->descriptor < 0)
            return fail_system(error, errno, "%s: cannot open", folder->path);
        worker->folder = folder;
        if (fstat(worker->descriptor, status) != 0)
            return fail_system(error, errno, "%s", folder->path);
        /*
         * A different inode may come from a symlink that was swapped in, but also from an automount
         * or from renumbering. So the folder is opened again, the safe way.
         */
        if (by_component || (status->st_dev == folder->device && status->st_ino == folder->inode))
            return true;
    }
}

static bool read_listing(int descriptor, struct folder *folder, gammafs_error *error)
{
    _Alignas(struct dirent64) char records[LISTING_BYTES];
    ssize_t length = 0;
    while ((length = getdents64(descriptor, records, sizeof records)) > 0) {
        for (ssize_t offset = 0; offset < length;) {
            const struct dirent64 *record = (const struct dirent64 *)(records + offset);
            const char *name = record->d_name;
            offset += record->d_reclen;
            if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
                (!append_bytes(&folder->listing, &record->d_type, 1, error) ||
                 !append_bytes(&folder->listing, name, strlen(name) + 1, error)))
                return false;
        }
    }
    return length == 0 || fail_system(error, errno, "%s: cannot list", folder->path);
}

/* Names an entry that cannot be read and lets the scan go on, so that one run names them all. */
static bool note_failure(struct directory_scan *scan, const gammafs_error *cause, bool may_skip,
                         gammafs_error *error)
{
    if (may_skip && scan->request->source->skip_unreadable)
        return import_skip(scan->request, cause, error);
    if (!import_is_about_entry(cause))
        return fail_with(error, cause);
    job_notice(&scan->job, "%s", cause->message);
    pthread_mutex_lock(&scan->lock);
    if (scan->unreadable++ == 0)
        scan->first_unreadable = *cause;
    pthread_mutex_unlock(&scan->lock);
    return true;
}

static bool fail_unreadable(const struct directory_scan *scan, gammafs_error *error)
{
    const gammafs_error *first = &scan->first_unreadable;
    error_set(error, first->status, "%s: %" PRIu64 " %s cannot be read (the first: %s)",
              scan->request->source->path, scan->unreadable,
              scan->unreadable == 1 ? "entry" : "entries", first->message);
    error->system_code = first->system_code;
    return false;
}

static bool list_folder(const struct directory_scan *scan, struct directory_worker *worker,
                        struct folder *folder, gammafs_error *error)
{
    struct scanned_file file = {.path = folder->path};
    struct attributes attributes;
    if (!enter_folder(scan, worker, folder, &file.status, error))
        return false;
    file.descriptor = worker->descriptor;
    return read_listing(worker->descriptor, folder, error) &&
           file_scanner_attributes(&worker->scanner, scan->request, &file, &attributes, error) &&
           collection_update(scan->request->collection, folder->node, &attributes, error);
}

static bool list_folder_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    struct directory_scan *scan = context;
    struct folder *folder = scan->folders[index];
    gammafs_error cause;
    error_clear(&cause);
    if (list_folder(scan, &scan->workers[worker], folder, &cause))
        return true;
    const bool is_root = folder->node == scan->request->root;
    if (!is_root && scan->request->source->skip_unreadable) {
        folder->listing.length = 0;
        collection_remove(scan->request->collection, folder->node);
    }
    return note_failure(scan, &cause, !is_root, error);
}

/* The node of a hard link to this file that was added earlier, or COLLECTION_NO_NODE. */
static collection_node find_hard_link(struct directory_scan *scan, const struct link_key *key)
{
    pthread_mutex_lock(&scan->lock);
    const collection_node node =
        dictionary_find(&scan->links, key, sizeof *key, COLLECTION_NO_NODE);
    pthread_mutex_unlock(&scan->lock);
    return node;
}

/* Adds a file that has hard links. Another thread may have added one of them while it was read. */
static bool put_linked(struct directory_scan *scan, const struct link_key *key,
                       collection_node parent, gammafs_bytes name,
                       const struct attributes *attributes, gammafs_error *error)
{
    struct collection *collection = scan->request->collection;
    pthread_mutex_lock(&scan->lock);
    collection_node node = dictionary_find(&scan->links, key, sizeof *key, COLLECTION_NO_NODE);
    const bool put = node != COLLECTION_NO_NODE
                         ? collection_link(collection, parent, name, node, error)
                         : collection_put(collection, parent, name, attributes, &node, error) &&
                               dictionary_add(&scan->links, key, sizeof *key, node, error);
    pthread_mutex_unlock(&scan->lock);
    return put;
}

static void count_read(struct directory_scan *scan, const struct scanned_file *file)
{
    const uint64_t size = (uint64_t)file->status.st_size;
    job_progress(&scan->job, "reading", atomic_fetch_add(&scan->bytes_read, size) + size, 0);
}

/* Whether the file is a layer of a container image, by its path and the files above it. */
static bool is_layer(const struct scanned_file *file)
{
    uint32_t depth = 0;
    if (!unpack_is_layer_path(file->path, &depth))
        return false;
    for (const char *const *marker = unpack_image_markers; *marker != NULL; marker++) {
        char path[NAME_MAX];
        (void)snprintf(path, sizeof path, "%.*s%s", (int)(depth * strlen("../")), "../../",
                       *marker);
        if (faccessat(file->directory, path, F_OK, 0) == 0)
            return true;
    }
    return false;
}

/* Under --unpack, a file with a stamp is known to be no archive. */
static uint64_t stamp_of_file(const struct directory_scan *scan, const struct scanned_file *file)
{
    const struct import_request *request = scan->request;
    return stamp_of(request->stamps, file->path + scan->root_path_length, &file->status,
                    request->source->unpack ? 1U + is_layer(file) : 0);
}

/* Gives the attributes of a regular file their content, and notes the file's stamp. */
static bool take_content(struct directory_scan *scan, struct directory_worker *worker,
                         const struct scanned_file *file, bool decompress,
                         struct attributes *attributes, gammafs_error *error)
{
    struct stamps *stamps = scan->request->stamps;
    attributes->content = worker->known_content;
    count_read(scan, file);
    if (attributes->content != CONTENT_NONE)
        return true;
    const bool gets_stamp = stamps != NULL && !decompress && stamp_is_settled(&file->status);
    return file_scanner_content(&worker->scanner, scan->request, file, decompress,
                                &attributes->content, error) &&
           (!gets_stamp ||
            stamps_note(stamps, stamp_of_file(scan, file),
                        (struct stamped_file){attributes->content, attributes->xattr_count > 0},
                        error));
}

static bool put_file(struct directory_scan *scan, struct directory_worker *worker,
                     const struct folder *folder, const struct scanned_file *file,
                     gammafs_bytes name, gammafs_error *error)
{
    const struct import_request *request = scan->request;
    const bool decompress = name.length != strlen(file->name);
    const struct link_key key = {file->status.st_dev, file->status.st_ino, decompress};
    const bool linked = file->status.st_nlink > 1;
    const collection_node other = linked ? find_hard_link(scan, &key) : COLLECTION_NO_NODE;
    if (other != COLLECTION_NO_NODE)
        return collection_link(request->collection, folder->node, name, other, error);
    struct attributes attributes;
    if (!file_scanner_attributes(&worker->scanner, request, file, &attributes, error) ||
        (S_ISREG(attributes.mode) &&
         !take_content(scan, worker, file, decompress, &attributes, error)))
        return false;
    return linked
               ? put_linked(scan, &key, folder->node, name, &attributes, error)
               : collection_put(request->collection, folder->node, name, &attributes, NULL, error);
}

/*
 * Reserves `name` with an empty file. With --unpack, two files may want one name, and with
 * --decompress too if their folder changes meanwhile.
 */
static bool claim_name(struct directory_scan *scan, struct directory_worker *worker,
                       const struct folder *folder, gammafs_bytes name, const char *path,
                       gammafs_error *error)
{
    struct collection *collection = scan->request->collection;
    const struct attributes placeholder = {.mode = S_IFREG, .content = CONTENT_NONE};
    collection_node node = COLLECTION_NO_NODE;
    pthread_mutex_lock(&scan->lock);
    worker->collides = collection_find(collection, folder->node, name) != COLLECTION_NO_NODE;
    if (!worker->collides &&
        collection_put(collection, folder->node, name, &placeholder, &node, error))
        worker->claimed = node;
    pthread_mutex_unlock(&scan->lock);
    if (worker->collides)
        return scan->request->source->unpack ? fail_unpack_collision(error, path)
                                             : fail_changed(error, path);
    return !failed(error);
}

/* For --unpack: makes a folder of a regular file, if that is an archive. */
static bool put_if_archive(struct directory_scan *scan, struct directory_worker *worker,
                           const struct folder *folder, const struct scanned_file *file,
                           bool *is_archive, gammafs_error *error)
{
    struct attributes attributes;
    const struct found_archive found = {.file = {.name = file->path,
                                                 .size = (uint64_t)file->status.st_size,
                                                 .descriptor = file->descriptor},
                                        .attributes = &attributes,
                                        .parent = folder->node,
                                        .name = bytes_of(file->name),
                                        .is_layer = is_layer(file)};
    if (!unpack_recognise(scan->request, &found, is_archive, error) || !*is_archive)
        return !failed(error);
    if (!claim_name(scan, worker, folder, source_name_stem(found.name), file->path, error) ||
        !file_scanner_attributes(&worker->scanner, scan->request, file, &attributes, error) ||
        !unpack_archive(scan->request, &found, scan->entry_count, error))
        return false;
    count_read(scan, file);
    return scanned_file_check_unchanged(file, error);
}

/* The folder in which find_sibling() looks for a name. */
struct neighbourhood {
    const struct directory_scan *scan;
    const struct folder *folder;
    int directory;
};

static enum sibling find_sibling(const void *context, gammafs_bytes name)
{
    const struct neighbourhood *around = context;
    const gammafs_source *source = around->scan->request->source;
    char *path = NULL;
    /* Without memory to tell, the name counts as taken, and so the file is kept whole. */
    if (asprintf(&path, "%s%.*s", around->folder->path, (int)name.length,
                 (const char *)name.bytes) < 0)
        return SIBLING_OTHER;
    struct stat status;
    gammafs_error cause;
    error_clear(&cause);
    const bool exists = fstatat(around->directory, path + around->folder->path_length, &status,
                                source->dereference ? 0 : AT_SYMLINK_NOFOLLOW) == 0 &&
                        !exclusions_match(&around->scan->request->summary->exclusions, source->path,
                                          path + around->scan->root_path_length, &cause);
    free(path);
    if (!exists)
        return failed(&cause) ? SIBLING_OTHER : SIBLING_NONE;
    return S_ISREG(status.st_mode) && status.st_size > 0 ? SIBLING_WITH_BYTES : SIBLING_OTHER;
}

/* For --one-file-system. The directory is never opened, which could start an automount. */
static bool put_mount_point(const struct directory_scan *scan, struct directory_worker *worker,
                            const struct folder *folder, const struct scanned_file *file,
                            gammafs_error *error)
{
    const struct import_request *request = scan->request;
    struct attributes attributes;
    job_advise(&scan->job, "%s: on another file system, so it counts as an empty folder",
               file->path);
    return file_scanner_attributes(&worker->scanner, request, file, &attributes, error) &&
           collection_put(request->collection, folder->node, bytes_of(file->name), &attributes,
                          NULL, error);
}

static bool put_entry(struct directory_scan *scan, struct directory_worker *worker,
                      const struct folder *folder, const struct scanned_file *file,
                      gammafs_error *error)
{
    const gammafs_source *source = scan->request->source;
    gammafs_bytes name = bytes_of(file->name);
    if (S_ISREG(file->status.st_mode) && worker->known_content == CONTENT_NONE) {
        bool is_archive = false;
        if (source->unpack &&
            (!put_if_archive(scan, worker, folder, file, &is_archive, error) || is_archive))
            return !failed(error);
        const struct neighbourhood around = {scan, folder, file->directory};
        name = decompress_choose_name(scan->request, file->path, name, file->status.st_size == 0,
                                      &(struct siblings){find_sibling, &around});
    }
    if (decompress_is_wanted(source) && !claim_name(scan, worker, folder, name, file->path, error))
        return false;
    if (!S_ISDIR(file->status.st_mode))
        return put_file(scan, worker, folder, file, name, error);
    if ((source->flags & GAMMAFS_SOURCE_ONE_FILE_SYSTEM) != 0 &&
        file->status.st_dev != scan->root_device)
        return put_mount_point(scan, worker, folder, file, error);
    const struct attributes attributes = {.mode = S_IFDIR};
    collection_node node = 0;
    size_t ancestor = folder->ancestor;
    return descend(scan, file->path, &file->status, &ancestor, error) &&
           collection_put(scan->request->collection, folder->node, name, &attributes, &node,
                          error) &&
           queue_folder(scan, file->path, &file->status, node, ancestor, error);
}

/*
 * For --quick: fills in the status, and gives the content if the file's stamp is known. Whether a
 * compressed file is stored as it is depends on the names beside it, so such a file is read.
 */
static uint64_t find_known_content(const struct directory_scan *scan, struct scanned_file *file,
                                   uint8_t type, gammafs_error *error)
{
    const struct import_request *request = scan->request;
    const gammafs_bytes name = bytes_of(file->name);
    struct stamped_file known;
    if (!stamps_are_trusted(request->stamps) || type == DT_DIR ||
        decompress_plain_name(request->source, name).length < name.length ||
        fstatat(file->directory, file->name, &file->status,
                file->is_followed ? 0 : AT_SYMLINK_NOFOLLOW) != 0 ||
        !S_ISREG(file->status.st_mode) ||
        !stamps_find(request->stamps, stamp_of_file(scan, file), (uint64_t)file->status.st_size,
                     &known, error))
        return CONTENT_NONE;
    file->lacks_xattrs = !known.has_xattrs;
    return known.content;
}

/* Fills in the status, and the descriptor of a regular file. Nothing else is ever opened. */
static bool open_entry(const struct directory_scan *scan, struct scanned_file *file, uint8_t type,
                       gammafs_error *error)
{
    if (type != DT_REG) {
        if (fstatat(file->directory, file->name, &file->status,
                    file->is_followed ? 0 : AT_SYMLINK_NOFOLLOW) != 0)
            return fail_system(error, errno, "%s%s", file->path,
                               type == DT_LNK && file->is_followed ? ": cannot follow the symlink"
                                                                   : "");
        if (!S_ISREG(file->status.st_mode))
            return true;
    }
    file->descriptor = openat(file->directory, file->name,
                              O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY | symlink_flag(scan));
    if (file->descriptor < 0 || fstat(file->descriptor, &file->status) != 0 ||
        (stamp_await(scan->request->stamps, &file->status) &&
         fstat(file->descriptor, &file->status) != 0))
        return fail_system(error, errno, "%s: cannot open", file->path);
    return S_ISREG(file->status.st_mode) || fail_changed(error, file->path);
}

/*
 * Whether this is the image being written. Its name must match too: a hard link to the old image is
 * a file to keep.
 */
static bool is_image(const struct directory_scan *scan, const struct scanned_file *file)
{
    return scan->image_name != NULL && file->status.st_ino == scan->image_status.st_ino &&
           file->status.st_dev == scan->image_status.st_dev &&
           strcmp(file->name, scan->image_name) == 0;
}

static bool read_entry(struct directory_scan *scan, struct directory_worker *worker,
                       const struct listed_entry *entry, gammafs_error *error)
{
    const struct folder *folder = entry->folder;
    struct scanned_file file = {.name = (const char *)entry->record + 1,
                                .descriptor = -1,
                                .is_followed = scan->request->source->dereference};
    worker->path.length = 0;
    if (!append_bytes(&worker->path, folder->path, folder->path_length, error) ||
        !append_bytes(&worker->path, file.name, strlen(file.name) + 1, error))
        return false;
    file.path = (const char *)worker->path.bytes;
    if (exclusions_match(&scan->request->summary->exclusions, scan->request->source->path,
                         file.path + scan->root_path_length, error))
        return !failed(error);
    if (worker->folder != folder && !enter_folder(scan, worker, folder, &file.status, error))
        return false;
    file.directory = worker->descriptor;
    worker->known_content = find_known_content(scan, &file, entry->record[0], error);
    bool read = worker->known_content != CONTENT_NONE ||
                (!failed(error) && open_entry(scan, &file, entry->record[0], error));
    if (read && is_image(scan, &file))
        collection_count_omission(scan->request->collection, OMITTED_IMAGE);
    else if (read)
        read = put_entry(scan, worker, folder, &file, error);
    if (file.descriptor >= 0)
        close(file.descriptor);
    return read;
}

static bool take_entry(struct directory_scan *scan, struct directory_worker *worker,
                       const struct listed_entry *entry, gammafs_error *error)
{
    worker->claimed = COLLECTION_NO_NODE;
    worker->collides = false;
    gammafs_error cause;
    error_clear(&cause);
    if (read_entry(scan, worker, entry, &cause))
        return true;
    if (worker->claimed != COLLECTION_NO_NODE)
        collection_remove(scan->request->collection, worker->claimed);
    return note_failure(scan, &cause, !worker->collides, error);
}

/* Threads that took turns in one folder would each open it, and contend for its cache lines. */
static uint64_t entries_per_task(const struct directory_scan *scan)
{
    return minimum(MOST_TASK_ENTRIES,
                   1 + scan->entry_count / scan->job.threads / LEAST_THREAD_TASKS);
}

static bool read_entries_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct directory_scan *scan = context;
    const uint64_t count = entries_per_task(scan);
    const uint64_t end = minimum((task + 1) * count, scan->entry_count);
    for (uint64_t index = task * count; index < end; index++)
        if (!job_continues(&scan->job, error) ||
            !take_entry(scan, &scan->workers[worker], &scan->entries[index], error))
            return false;
    return true;
}

static bool gather_entries(struct directory_scan *scan, gammafs_error *error)
{
    scan->entry_count = 0;
    for (size_t index = 0; index < scan->folder_count; index++) {
        const struct folder *folder = scan->folders[index];
        for (size_t offset = 0; offset < folder->listing.length;) {
            const uint8_t *record = folder->listing.bytes + offset;
            if (!reserve(&scan->entries, &scan->entry_capacity, scan->entry_count + 1,
                         sizeof *scan->entries, error))
                return false;
            scan->entries[scan->entry_count++] = (struct listed_entry){folder, record};
            offset += strlen((const char *)record + 1) + 2;
        }
    }
    return true;
}

static void free_folders(struct folder *folder)
{
    while (folder != NULL) {
        struct folder *next = folder->next;
        buffer_free(&folder->listing);
        free(folder);
        folder = next;
    }
}

static bool scan_level(struct directory_scan *scan, gammafs_error *error)
{
    struct folder *level = scan->next_level;
    scan->next_level = NULL;
    scan->folder_count = 0;
    for (struct folder *folder = level; folder != NULL && !failed(error); folder = folder->next)
        if (reserve((void *)&scan->folders, &scan->folder_capacity, scan->folder_count + 1,
                    sizeof(struct folder *), error))
            scan->folders[scan->folder_count++] = folder;
    const bool scanned = !failed(error) &&
                         job_run(&scan->job, scan->folder_count, list_folder_task, scan, error) &&
                         gather_entries(scan, error) &&
                         job_run(&scan->job, divide_up(scan->entry_count, entries_per_task(scan)),
                                 read_entries_task, scan, error);
    for (uint32_t worker = 0; worker < scan->job.threads; worker++)
        leave_folder(&scan->workers[worker]);
    free_folders(level);
    return scanned;
}

static bool scan_levels(struct directory_scan *scan, gammafs_error *error)
{
    const struct import_request *request = scan->request;
    struct stat status;
    if (fstat(scan->root, &status) != 0)
        return fail_system(error, errno, "%s", request->source->path);
    if (request->image_path != NULL && stat(request->image_path, &scan->image_status) == 0)
        scan->image_name = basename(request->image_path);
    scan->root_device = status.st_dev;
    size_t ancestor = 0;
    if (!descend(scan, request->source->path, &status, &ancestor, error) ||
        !queue_folder(scan, request->source->path, &status, request->root, ancestor, error))
        return false;
    scan->root_path_length = scan->next_level->path_length;
    while (scan->next_level != NULL)
        if (!scan_level(scan, error))
            return false;
    return scan->unreadable == 0 || fail_unreadable(scan, error);
}

bool import_directory(const struct import_request *request, gammafs_error *error)
{
    struct directory_scan scan = {
        .request = request, .job = *request->job, .lock = PTHREAD_MUTEX_INITIALIZER};
    scan.job.threads = (uint32_t)minimum(scan.job.threads, MAX_SCAN_THREADS);
    scan.root = open(request->source->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (scan.root < 0)
        return fail_system(error, errno, "%s: cannot open", request->source->path);
    scan.workers = allocate_zeroed(scan.job.threads, sizeof *scan.workers, error);
    const bool scanned = scan.workers != NULL && scan_levels(&scan, error);
    for (uint32_t worker = 0; scan.workers != NULL && worker < scan.job.threads; worker++) {
        buffer_free(&scan.workers[worker].path);
        file_scanner_free(&scan.workers[worker].scanner);
    }
    free_folders(scan.next_level);
    free(scan.workers);
    free((void *)scan.folders);
    free(scan.entries);
    free(scan.ancestors);
    dictionary_free(&scan.links);
    pthread_mutex_destroy(&scan.lock);
    close(scan.root);
    return scanned;
}
