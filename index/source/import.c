/* Chooses the importer for a source, and reports what an importer leaves out. */
#include "source/import.h"

#include "collection/nodes.h"
#include "source/archive/zip_name.h"
#include "source/children.h"
#include "source/decompress.h"
#include "source/directory.h"
#include "source/git/git.h"
#include "source/source_file.h"
#include "source/source_notices.h"
#include "source/unpack_stored.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum {
    MAX_MESSAGE_BYTES = 2 * PATH_MAX /* a path, and as much again for the words around it */
};

const char *source_selection(const gammafs_source *source, unsigned kind, size_t index)
{
    const char *first = kind == GAMMAFS_SELECT_TAGS ? source->tags : source->commits;
    if (first != NULL && index-- == 0)
        return first;
    for (const gammafs_git_selection *next = source->selections;
         next != NULL && next->value != NULL; next++)
        if (next->kind == kind && index-- == 0)
            return next->value;
    return NULL;
}

bool source_check(const gammafs_source *source, gammafs_error *error)
{
    if (source->more_path_count > 0 &&
        (source->more_paths == NULL || source->kind != GAMMAFS_SOURCE_PATH))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "several sources must all be paths");
    if (source->kind != GAMMAFS_SOURCE_GIT && (source->commits != NULL || source->first_parent))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "only a git repository has commits");
    for (const gammafs_git_selection *next = source->selections;
         next != NULL && next->value != NULL; next++)
        if (source->kind != GAMMAFS_SOURCE_GIT ||
            (next->kind != GAMMAFS_SELECT_TAGS && next->kind != GAMMAFS_SELECT_COMMITS))
            return fail(error, GAMMAFS_ERROR_ARGUMENT,
                        "the selection '%s' needs a git repository and a known kind", next->value);
    if ((source->flags & ~(uint64_t)GAMMAFS_SOURCE_STRIP_TOP) != 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "a source has a flag that this version lacks");
    if (source->name_encoding != NULL && !zip_names_check_encoding(source->name_encoding, error))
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

/* A directory unpacks its archives as it meets them. Other sources store them first. */
static bool run_importer(const struct import_request *request, collection_node first,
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
           (!source->unpack || unpack_stored(request, first, error));
}

bool import_part(const struct import_request *request, gammafs_error *error)
{
    if (request->source->more_path_count > 0)
        return import_children(request, NULL, error);
    const collection_node first = collection_node_count(request->collection);
    if (!run_importer(request, first, error))
        return false;
    if (request->source->kind == GAMMAFS_SOURCE_PATH)
        source_notice_repository(request);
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
    /* An `add` that finds no new revision says so, and has read nothing that an option is about. */
    const bool has_read = request->source->kind != GAMMAFS_SOURCE_GIT ||
                          collection_node_count(request->collection) > first;
    if (imported && has_read) {
        top_folders_report(&whole);
        source_notice_idle_options(&whole);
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

bool import_is_about_entry(const gammafs_error *cause)
{
    const int code = cause->system_code;
    if (cause->status != GAMMAFS_ERROR_SYSTEM)
        return cause->status == GAMMAFS_ERROR_INPUT;
    return code != 0 && code != ENOSPC && code != EDQUOT && code != EFBIG && code != EROFS &&
           code != ENOMEM && code != EMFILE && code != ENFILE;
}

bool import_skip(const struct import_request *request, const gammafs_error *cause,
                 gammafs_error *error)
{
    if (!request->source->skip_unreadable || !import_is_about_entry(cause)) {
        *error = *cause;
        return false;
    }
    import_report_omission(request, OMITTED_DATA, "%s; it is left out", cause->message);
    return true;
}

void import_report_omission(const struct import_request *request, enum omission kind,
                            const char *format, ...)
{
    if (request->collection == NULL)
        return;
    char message[MAX_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    job_notice(request->job, "%s", message);
    collection_count_omission(request->collection, kind);
}

void import_advise(const struct import_request *request, const char *format, ...)
{
    if (request->compared != NULL)
        return;
    char message[MAX_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    job_notice(request->job, "%s", message);
}
