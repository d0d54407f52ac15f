/* git names the base of each delta, and the families are the sets of a union-find over those. */
#include "source/git/families.h"

#include "collection/spool.h"

#include <stdlib.h>

struct git_blob *git_family_head(struct git_blob *blob)
{
    while (blob->relative != NULL)
        blob = blob->relative;
    return blob;
}

/* The larger family keeps its head, so the way to a head stays short. */
static void join(struct git_blob *first, struct git_blob *second)
{
    first = git_family_head(first);
    second = git_family_head(second);
    if (first == second)
        return;
    struct git_blob *head = first->relatives >= second->relatives ? first : second;
    struct git_blob *other = head == first ? second : first;
    other->relative = head;
    head->relatives += other->relatives + 1;
}

/* The line has the name of the blob's base, which is zeros without one, and the blob's size. */
static void take_line(const struct git_blobs *blobs, struct git_blob *blob,
                      const struct git_format *format, const char *line)
{
    struct git_id id;
    const char *size = git_id_parse(format, line, &id);
    struct git_blob *base = size != NULL ? git_blobs_find(blobs, &id, GIT_BLOB_FILE) : NULL;
    blob->size = size != NULL ? strtoull(size, NULL, 10) : 0;
    if (base != NULL && !base->is_held && blob->use == GIT_BLOB_FILE &&
        blob->size <= SPOOL_PIECE_BYTES)
        join(base, blob);
}

bool git_families_find(const struct git_blobs *blobs, struct git_blob *const *wanted, size_t count,
                       const struct git_repository *repository, gammafs_error *error)
{
    static const char *const arguments[] = {"cat-file", "--batch-check=%(deltabase) %(objectsize)",
                                            "--buffer", NULL};
    const struct git_format *format = &repository->format;
    struct git_process process;
    gammafs_error cause;
    error_clear(&cause);
    git_process_start(&process, &repository->invocation, arguments, "its blobs", &cause);
    for (size_t index = 0; index < count && !failed(&cause); index++)
        git_process_send_line(&process, git_id_print(format, &wanted[index]->id).digits, &cause);
    process.input_complete = true;
    const char *line = NULL;
    for (size_t index = 0;
         index < count && !failed(&cause) && git_process_read_line(&process, &line, &cause);
         index++)
        take_line(blobs, wanted[index], format, line);
    git_process_close(&process);
    return !failed(&cause) || cause.status == GAMMAFS_ERROR_INPUT || fail_with(error, &cause);
}
