/* Lists the selections of a git source, and reports omissions and advice. */
#include "source/common/request.h"

#include "catalog/rules.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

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

bool import_read_stream(const struct job *job, int descriptor, const char *name, uint8_t *bytes,
                        size_t capacity, size_t *received, gammafs_error *error)
{
    while (job_continues(job, error)) {
        const ssize_t count = read(descriptor, bytes, capacity);
        if (count >= 0) {
            *received = (size_t)count;
            return true;
        }
        if (errno != EINTR)
            return fail_system(error, errno, "%s: cannot read", name);
    }
    return false;
}

bool import_find_held(const struct import_request *request, gammafs_bytes name,
                      struct cursor *child, gammafs_error *error)
{
    if (request->held == NULL)
        return false;
    *child = *request->held;
    return cursor_enter(child, name, error);
}

bool import_has_name(const struct import_request *request, gammafs_bytes name, gammafs_error *error)
{
    struct cursor child;
    return collection_find(request->collection, request->root, name) != COLLECTION_NO_NODE ||
           import_find_held(request, name, &child, error);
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
    if (!request->source->skip_unreadable || !import_is_about_entry(cause))
        return fail_with(error, cause);
    import_report_omission(request, OMITTED_DATA, "%s; it is left out", cause->message);
    return true;
}

__attribute__((format(printf, 2, 0))) static void notify(const struct job *job, const char *format,
                                                         va_list arguments)
{
    char message[MAX_MESSAGE_BYTES];
    (void)vsnprintf(message, sizeof message, format, arguments);
    job_notice(job, "%s", message);
}

void import_report_omission(const struct import_request *request, enum omission kind,
                            const char *format, ...)
{
    if (request->collection == NULL)
        return;
    va_list arguments;
    va_start(arguments, format);
    notify(request->job, format, arguments);
    va_end(arguments);
    collection_count_omission(request->collection, kind);
}

void import_advise(const struct import_request *request, const char *format, ...)
{
    if (request->compared != NULL || request->job->is_quiet)
        return;
    va_list arguments;
    va_start(arguments, format);
    notify(request->job, format, arguments);
    va_end(arguments);
}
