/*
 * Checks the description of a source, chooses the reader for each of its parts, and gives the
 * notices that follow the reading.
 */
#include "source/import.h"

#include "catalog/rules.h"
#include "source/archive/archive.h"
#include "source/archive/input.h"
#include "source/archive/zip/names.h"
#include "source/children.h"
#include "source/common/names.h"
#include "source/common/top_folder.h"
#include "source/compression/decompress.h"
#include "source/directory.h"
#include "source/file_scanner.h"
#include "source/git/git.h"
#include "source/standard_input.h"
#include "source/unpack.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool source_check(const gammafs_source *source, gammafs_error *error)
{
    if (source->more_path_count > 0 &&
        (source->more_paths == NULL || source->kind != GAMMAFS_SOURCE_PATH))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "several sources must all be paths");
    if (source->kind != GAMMAFS_SOURCE_GIT &&
        (source->commits != NULL || source->first_parent || source_asks_for_messages(source)))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "only a git repository has commits");
    for (const gammafs_git_selection *next = source->selections;
         next != NULL && next->value != NULL; next++)
        if (source->kind != GAMMAFS_SOURCE_GIT ||
            (next->kind != GAMMAFS_SELECT_TAGS && next->kind != GAMMAFS_SELECT_COMMITS))
            return fail(error, GAMMAFS_ERROR_ARGUMENT,
                        "the selection '%s' needs a git repository and a known kind", next->value);
    if (source->flags >= 2 * (uint64_t)GAMMAFS_SOURCE_MESSAGES)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "a source has a flag that this version lacks");
    if (source->name_encoding != NULL && !zip_names_check_encoding(source->name_encoding, error))
        return false;
    if (!standard_input_check(source, error))
        return false;
    bool is_known = source->kind == GAMMAFS_SOURCE_PATH || source->kind == GAMMAFS_SOURCE_GIT;
    for (size_t index = 0; index < source_path_count(source); index++)
        is_known &= source_path(source, index) != NULL;
    return is_known ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "a source needs a known kind and a path");
}

bool source_check_is_not(const gammafs_source *source, const char *image_path, gammafs_error *error)
{
    struct stat image;
    if (image_path == NULL || stat(image_path, &image) != 0)
        return true;
    for (size_t index = 0; index < source_path_count(source); index++) {
        struct stat status;
        if (stat(source_path(source, index), &status) == 0 && status.st_dev == image.st_dev &&
            status.st_ino == image.st_ino)
            return fail(error, GAMMAFS_ERROR_INPUT, "%s: the image would replace its own source",
                        image_path);
    }
    return true;
}

/* ---- A source that is no directory ---- */

struct source_file {
    struct scanned_file scanned;
    struct archive_file bytes;
    bool is_archive;
};

/* Opens the file, and finds out if it is an archive. The caller closes it whatever the result. */
static bool open_source(const struct import_request *request, struct source_file *file,
                        gammafs_error *error)
{
    const char *path = request->source->path;
    const bool is_standard = strcmp(path, "-") == 0;
    const char *name = source_label(path);
    const int descriptor = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                       : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    *file = (struct source_file){
        .scanned = {.directory = AT_FDCWD, .name = path, .path = name, .descriptor = descriptor},
        .bytes = {.name = name, .descriptor = descriptor, .is_stream = true},
        .is_archive = true};
    if (descriptor < 0)
        return fail_system(error, errno, "%s: cannot open", name);
    if (fstat(descriptor, &file->scanned.status) != 0)
        return fail_system(error, errno, "%s", name);
    if (isatty(descriptor))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a terminal, not an archive", name);
    if (!S_ISREG(file->scanned.status.st_mode))
        return true;
    file->bytes.size = (uint64_t)file->scanned.status.st_size;
    return is_standard || archive_probe_source(request, &file->bytes, &file->is_archive, error);
}

static bool store_file(const struct import_request *request, const struct scanned_file *file,
                       gammafs_error *error)
{
    const gammafs_bytes own_name = bytes_of(basename(file->name));
    const gammafs_bytes name =
        decompress_choose_name(request, file->path, own_name, file->status.st_size == 0, NULL);
    struct file_scanner scanner = {0};
    struct attributes attributes;
    const bool stored =
        file_scanner_attributes(&scanner, request, file, &attributes, error) &&
        file_scanner_content(&scanner, request, file, name.length < own_name.length,
                             &attributes.content, error) &&
        collection_put(request->collection, request->root, name, &attributes, NULL, error);
    file_scanner_free(&scanner);
    return stored;
}

static bool store_members(const struct import_request *request, const struct archive_file *file,
                          gammafs_error *error)
{
    if (!import_archive(request, file, error))
        return false;
    top_folder_strip(request, file->name);
    return !decompress_is_wanted(request->source) || decompress_stored(request, error);
}

/* The root receives the members of an archive, and otherwise the file itself under its name. */
static bool import_file(const struct import_request *request, gammafs_error *error)
{
    if (source_stdin_name(request->source) != NULL)
        return import_standard_input(request, error);
    struct source_file file;
    const bool imported = open_source(request, &file, error) &&
                          (file.is_archive ? store_members(request, &file.bytes, error)
                                           : store_file(request, &file.scanned, error));
    if (file.scanned.descriptor >= 0)
        close(file.scanned.descriptor);
    return imported;
}

bool source_is_one_file(const struct import_request *request, bool *is_one_file,
                        gammafs_error *error)
{
    const gammafs_source *source = request->source;
    struct stat status;
    *is_one_file = false;
    /* A pipe can be opened only once. */
    if (source->kind != GAMMAFS_SOURCE_PATH || strcmp(source->path, "-") == 0 ||
        stat(source->path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    struct source_file file;
    const bool opened = open_source(request, &file, error);
    *is_one_file = opened && !file.is_archive;
    if (file.scanned.descriptor >= 0)
        close(file.scanned.descriptor);
    return opened;
}

/* ---- Notices ---- */

/* Names each option of the source that had nothing to work on. */
static void notice_idle_options(const struct import_request *request)
{
    const gammafs_source *source = request->source;
    const struct import_summary *summary = request->summary;
    const bool has_met_compressed =
        summary->has_decompressed || request->collection->kept_compressed > 0;
    const struct {
        bool is_idle;
        const char *option;
        const char *reason;
    } options[] = {
        {source->name_encoding != NULL && !summary->has_decoded_name, "--name-encoding",
         "it changes no name in a zip that was opened"},
        {source->ignore_zeros && !summary->has_read_tar, "--ignore-zeros", "no tar was opened"},
        {source->dereference && !summary->has_read_directory, "--dereference",
         "it follows symlinks only in a source that is a directory"},
        {(source->flags & GAMMAFS_SOURCE_ONE_FILE_SYSTEM) != 0 && !summary->has_read_directory,
         "--one-file-system", "no source is a directory"},
        {stamps_are_trusted(request->stamps) && !summary->has_read_directory &&
             source->kind != GAMMAFS_SOURCE_GIT,
         "--quick", "it skips files only in a directory or a repository"},
        {source->skip_unreadable && !summary->has_read_directory && !source->unpack &&
             source->more_path_count == 0,
         "--skip-unreadable", "an archive, a file or a repository is read whole or not at all"},
        {source->decompress && !source->unpack && !has_met_compressed, "--decompress",
         "no compressed file was found"},
        {source->unpack && !summary->has_unpacked && !has_met_compressed, "--unpack",
         "no archive or compressed file was found inside the source"}};
    for (size_t index = 0; index < sizeof options / sizeof *options; index++)
        if (options[index].is_idle)
            job_advise(request->job, "%s has no effect: %s", options[index].option,
                       options[index].reason);
}

static bool has_child(struct collection *collection, collection_node folder, const char *name)
{
    return collection_find(collection, folder, bytes_of(name)) != COLLECTION_NO_NODE;
}

/* git knows a repository by these three names (is_git_directory() in its setup.c). */
static bool is_repository(struct collection *collection, collection_node node)
{
    return S_ISDIR(collection_attributes(collection, node)->mode) &&
           has_child(collection, node, "HEAD") && has_child(collection, node, "objects") &&
           has_child(collection, node, "refs");
}

/* The .git of a work tree is passed over, since the files beside it can be searched. */
static bool holds_bare_repository(struct collection *collection, collection_node folder)
{
    for (uint32_t child = collection_first_child(collection, folder); child != 0;
         child = collection->nodes[child].next_sibling)
        if (is_repository(collection, child) &&
            catalog_compare_bytes(collection_name(collection, child), bytes_of(".git")) != 0)
            return true;
    return false;
}

/* Advises --git if the request's root, or a folder in it, is a bare repository. */
static void notice_repository(const struct import_request *request)
{
    const bool is_one = is_repository(request->collection, request->root);
    if (is_one || holds_bare_repository(request->collection, request->root))
        import_advise(request,
                      "%s %s a git repository, whose compressed objects cannot be searched; "
                      "--git REPO --tags or --commits packs its revisions",
                      request->source->path, is_one ? "is" : "holds");
}

/* ---- Choosing the reader ---- */

/* The reader of directories unpacks archives as it meets them. The others store them first. */
static bool run_reader(const struct import_request *request, collection_node first,
                       gammafs_error *error)
{
    const gammafs_source *source = request->source;
    const bool is_git = source->kind == GAMMAFS_SOURCE_GIT;
    if (!is_git && strcmp(source->path, "-") != 0) {
        struct stat status;
        if (stat(source->path, &status) != 0)
            return fail_system(error, errno, "%s", source->path);
        if (S_ISDIR(status.st_mode)) {
            request->summary->has_read_directory = true;
            return import_directory(request, error);
        }
    }
    return (is_git ? import_git(request, error) : import_file(request, error)) &&
           (!source->unpack || unpack_stored(request, first, false, error));
}

bool import_part(const struct import_request *request, gammafs_error *error)
{
    if (request->source->more_path_count > 0)
        return import_children(request, NULL, error);
    const collection_node first = collection_node_count(request->collection);
    if (!run_reader(request, first, error))
        return false;
    if (request->source->kind == GAMMAFS_SOURCE_PATH)
        notice_repository(request);
    return !decompress_is_wanted(request->source) ||
           decompress_retarget_symlinks(request, first, error);
}

static bool import_whole(const struct import_request *request, bool as_children, const char *name,
                         gammafs_error *error)
{
    struct import_summary summary = {.tops = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    struct import_request whole = *request;
    whole.summary = &summary;
    const collection_node first = collection_node_count(request->collection);
    const bool imported =
        source_check(request->source, error) &&
        exclusions_start(&summary.exclusions, request->source, error) &&
        (as_children ? import_children(&whole, name, error) : import_part(&whole, error));
    /* An `add` that finds no new revision has read nothing, so no option can be called idle. */
    const bool has_read = request->source->kind != GAMMAFS_SOURCE_GIT ||
                          collection_node_count(request->collection) > first;
    if (imported && has_read) {
        top_folders_report(&whole);
        notice_idle_options(&whole);
        exclusions_report(&summary.exclusions, request->job);
    }
    exclusions_free(&summary.exclusions);
    pthread_mutex_destroy(&summary.tops.lock);
    return imported;
}

bool import_source(const struct import_request *request, gammafs_error *error)
{
    return import_whole(request, false, NULL, error);
}

bool import_as_children(const struct import_request *request, const char *name,
                        gammafs_error *error)
{
    return import_whole(request, true, name, error);
}
