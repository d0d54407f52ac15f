/*
 * The headers of a patch are written here, and libgit2 compares the lines. Changed files wait in a
 * batch, so that the threads can read and compare them side by side.
 */
#include "history/patch_writer.h"

#include "catalog/cursor.h"
#include "history/git2_soname.h"
#include "support/escape.h"
#include "support/library.h"

#include <git2.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define GIT2_FUNCTIONS(each) \
    each(git_libgit2_init) each(git_libgit2_shutdown) each(git_diff_buffers) each(git_oid_tostr)

enum {
    BATCH_FILES = 256,
    BATCH_BYTES = 32 << 20,
    /* As in git, a larger file counts as binary, since both versions must fit in memory. */
    MOST_TEXT_BYTES = 512 << 20,
    /* The digits of a blob's name, by which `git apply --3way` finds it in a large repository. */
    BLOB_DIGITS = 12,
    HEADER_LINE_BYTES = 64
};

/* One version of a file. */
struct patched_version {
    uint32_t mode; /* as git has it, or 0 if the file is absent or git has no such type */
    struct content content;
    gammafs_bytes target; /* of a symlink */
};

struct patched_file {
    const struct patch_writer *writer;
    struct patched_version before;
    struct patched_version after;
    bool has_other_bytes;
    bool has_hunks;
    struct buffer path;
    struct buffer out;
    gammafs_error *error; /* for the callbacks of libgit2 */
};

struct patch_writer {
    const struct gammafs_image *image;
    const gammafs_diff_output *output;
    const struct job *job;
    struct {
        GIT2_FUNCTIONS(LIBRARY_POINTER)
    } call;
    bool has_library;
    struct patched_file batch[BATCH_FILES];
    size_t file_count;
    uint64_t batch_bytes;
    uint64_t unshown_count;
    struct buffer first_unshown; /* its path, and a NUL */
};

/* ---- Headers ---- */

static bool needs_quotes(uint8_t byte)
{
    return byte < ' ' || byte > '~' || byte == '"' || byte == '\\';
}

/* Appends the path as git spells it: in the quotes of C if it has any byte that is not plain. */
static bool append_name(struct patched_file *file, const char *prefix)
{
    static const char controls[] = "\a\b\t\n\v\f\r\"\\";
    static const char letters[] = "abtnvfr\"\\";
    bool is_quoted = false;
    for (size_t index = 0; index < file->path.length; index++)
        is_quoted |= needs_quotes(file->path.bytes[index]);
    bool going = append_bytes(&file->out, "\"", is_quoted, file->error) &&
                 append_text(&file->out, prefix, file->error);
    for (size_t index = 0; going && index < file->path.length; index++) {
        const uint8_t byte = file->path.bytes[index];
        const char *control = memchr(controls, byte, sizeof controls - 1);
        char spelling[sizeof "\\377"] = {(char)byte};
        if (control != NULL)
            (void)snprintf(spelling, sizeof spelling, "\\%c", letters[control - controls]);
        else if (needs_quotes(byte))
            (void)snprintf(spelling, sizeof spelling, "\\%03o", byte);
        going = append_text(&file->out, spelling, file->error);
    }
    return going && append_bytes(&file->out, "\"", is_quoted, file->error);
}

static bool append_version_name(struct patched_file *file, const char *before_it,
                                const struct patched_version *version)
{
    return append_text(&file->out, before_it, file->error) &&
           (version->mode == 0 ? append_text(&file->out, "/dev/null", file->error)
                               : append_name(file, version == &file->before ? "a/" : "b/"));
}

/* A tab ends a name with a space in it, or `patch` would take the rest for a date. */
static bool append_file_line(struct patched_file *file, const char *sign,
                             const struct patched_version *version)
{
    const bool has_space =
        version->mode != 0 && memchr(file->path.bytes, ' ', file->path.length) != NULL;
    return append_version_name(file, sign, version) &&
           append_text(&file->out, has_space ? "\t\n" : "\n", file->error);
}

static bool append_header(struct patched_file *file)
{
    const uint32_t before = file->before.mode;
    const uint32_t after = file->after.mode;
    char modes[HEADER_LINE_BYTES] = "\n";
    if (before == 0 || after == 0)
        (void)snprintf(modes, sizeof modes, "\n%s file mode %" PRIo32 "\n",
                       before == 0 ? "new" : "deleted", before | after);
    else if (before != after)
        (void)snprintf(modes, sizeof modes, "\nold mode %" PRIo32 "\nnew mode %" PRIo32 "\n",
                       before, after);
    return append_text(&file->out, "diff --git ", file->error) && append_name(file, "a/") &&
           append_byte(&file->out, ' ', file->error) && append_name(file, "b/") &&
           append_text(&file->out, modes, file->error);
}

/* ---- The lines of one file. The callbacks give 0 to go on. ---- */

/* `text` may end in a newline, which stays one on a terminal too. */
static bool append_line(struct patched_file *file, const char *text, size_t length)
{
    const bool has_newline = length > 0 && text[length - 1] == '\n';
    const gammafs_bytes line = {(const uint8_t *)text, length - has_newline};
    return append_escaped(&file->out, line, file->writer->output->terminal ? ESCAPE_TERMINAL : 0,
                          file->error) &&
           append_byte(&file->out, '\n', file->error) &&
           (has_newline || append_text(&file->out, "\\ No newline at end of file\n", file->error));
}

static int take_blob_names(const git_diff_delta *delta, float progress, void *context)
{
    (void)progress;
    struct patched_file *file = context;
    char before[BLOB_DIGITS + 1];
    char after[BLOB_DIGITS + 1];
    char line[HEADER_LINE_BYTES];
    file->writer->call.git_oid_tostr(before, sizeof before, &delta->old_file.id);
    file->writer->call.git_oid_tostr(after, sizeof after, &delta->new_file.id);
    if (file->before.mode == file->after.mode)
        (void)snprintf(line, sizeof line, "index %s..%s %" PRIo32 "\n", before, after,
                       file->after.mode);
    else
        (void)snprintf(line, sizeof line, "index %s..%s\n", before, after);
    return append_text(&file->out, line, file->error) ? 0 : -1;
}

static int take_hunk(const git_diff_delta *delta, const git_diff_hunk *hunk, void *context)
{
    (void)delta;
    struct patched_file *file = context;
    const bool is_named = file->has_hunks || (append_file_line(file, "--- ", &file->before) &&
                                              append_file_line(file, "+++ ", &file->after));
    file->has_hunks = true;
    return is_named && append_line(file, hunk->header, hunk->header_len) ? 0 : -1;
}

static int take_line(const git_diff_delta *delta, const git_diff_hunk *hunk,
                     const git_diff_line *line, void *context)
{
    (void)delta;
    (void)hunk;
    struct patched_file *file = context;
    /* The other kinds of line mark a missing newline, which append_line() sees by itself. */
    if (!is_one_of((uint8_t)line->origin, " +-"))
        return 0;
    return append_byte(&file->out, line->origin, file->error) &&
                   append_line(file, line->content, line->content_len)
               ? 0
               : -1;
}

/* libgit2 tells an absent file from an empty one by a NULL pointer. */
static bool read_version(const struct patched_file *file, const struct patched_version *version,
                         struct buffer *bytes, gammafs_error *error)
{
    if (version->mode == 0)
        return true;
    const size_t size = version->content.size;
    if (!buffer_reserve(bytes, size + 1, error))
        return false;
    bytes->length = size;
    return append_bytes(bytes, version->target.bytes, version->target.length, error) &&
           (size == 0 || content_read(file->writer->image->contents, &version->content, 0, size,
                                      bytes->bytes, error));
}

static bool append_hunks(struct patched_file *file, gammafs_error *error)
{
    const git_diff_options options = {.version = GIT_DIFF_OPTIONS_VERSION,
                                      .flags = GIT_DIFF_FORCE_TEXT | GIT_DIFF_INDENT_HEURISTIC,
                                      .context_lines = 3};
    struct buffer before = {0};
    struct buffer after = {0};
    if (read_version(file, &file->before, &before, error) &&
        read_version(file, &file->after, &after, error) &&
        file->writer->call.git_diff_buffers(before.bytes, before.length, NULL, after.bytes,
                                            after.length, NULL, &options, take_blob_names, NULL,
                                            take_hunk, take_line, file) != 0)
        fail(error, GAMMAFS_ERROR_MEMORY, "%.*s: out of memory while comparing its lines",
             (int)file->path.length, (const char *)file->path.bytes);
    buffer_free(&before);
    buffer_free(&after);
    return !failed(error);
}

static bool is_binary(const struct content *content)
{
    return content->binary || content->recoding != NULL || content->size > MOST_TEXT_BYTES;
}

static bool render_file(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct patched_file *file = &((struct patch_writer *)context)->batch[index];
    file->error = error;
    if (!append_header(file) || !file->has_other_bytes)
        return !failed(error);
    if (!is_binary(&file->before.content) && !is_binary(&file->after.content))
        return append_hunks(file, error);
    return append_version_name(file, "Binary files ", &file->before) &&
           append_version_name(file, " and ", &file->after) &&
           append_text(&file->out, " differ\n", error);
}

/* ---- Batches ---- */

static void clear_batch(struct patch_writer *writer)
{
    for (size_t index = 0; index < writer->file_count; index++) {
        buffer_free(&writer->batch[index].path);
        buffer_free(&writer->batch[index].out);
    }
    writer->file_count = writer->batch_bytes = 0;
}

static bool load_library(struct patch_writer *writer, gammafs_error *error)
{
    writer->has_library =
        writer->has_library ||
        (library_load(SONAME_GIT2, GIT2_FUNCTIONS(LIBRARY_NAME), &writer->call,
                      container_name(writer->image->container), error) &&
         (writer->call.git_libgit2_init() > 0 ||
          fail(error, GAMMAFS_ERROR_SYSTEM, "a patch needs " SONAME_GIT2 ", which cannot start")));
    return writer->has_library;
}

static bool write_batch(struct patch_writer *writer, gammafs_error *error)
{
    const gammafs_diff_output *output = writer->output;
    bool going = writer->file_count == 0 ||
                 (load_library(writer, error) &&
                  job_run(writer->job, writer->file_count, render_file, writer, error));
    for (size_t index = 0; going && index < writer->file_count; index++) {
        const struct buffer *out = &writer->batch[index].out;
        going = output->write(output->context, out->bytes, out->length) || fail_cancelled(error);
    }
    clear_batch(writer);
    return going;
}

static bool add_file(struct patch_writer *writer, struct patched_file file, gammafs_bytes path,
                     gammafs_error *error)
{
    if (file.before.mode == file.after.mode && (file.after.mode == 0 || !file.has_other_bytes))
        return true;
    file.writer = writer;
    if (!append_bytes(&file.path, path.bytes, path.length, error))
        return false;
    writer->batch[writer->file_count++] = file;
    writer->batch_bytes += minimum(file.before.content.size, BATCH_BYTES) +
                           minimum(file.after.content.size, BATCH_BYTES);
    return (writer->file_count < BATCH_FILES && writer->batch_bytes < BATCH_BYTES) ||
           write_batch(writer, error);
}

/* ---- From changes to files ---- */

/* Sets `*is_unshown` if git's format has no way to make or remove such an entry. */
static bool describe_version(const struct catalog *catalog, gammafs_entry entry,
                             struct patched_version *version, bool *is_unshown,
                             gammafs_error *error)
{
    struct cursor cursor;
    if (!cursor_open(&cursor, catalog, entry, error))
        return false;
    const uint32_t mode = cursor_mode(&cursor, error);
    if (S_ISREG(mode)) {
        version->mode = (mode & S_IXUSR) != 0 ? GIT_FILEMODE_BLOB_EXECUTABLE : GIT_FILEMODE_BLOB;
        return cursor_get_content(&cursor, &version->content, error);
    }
    if (S_ISLNK(mode)) {
        version->mode = GIT_FILEMODE_LINK;
        return cursor_link_target(&cursor, &version->target, error);
    }
    *is_unshown |= cursor.children == 0;
    return !failed(error);
}

static bool note_unshown(struct patch_writer *writer, gammafs_bytes path, gammafs_error *error)
{
    return writer->unshown_count++ > 0 ||
           (append_escaped(&writer->first_unshown, path, ESCAPE_NAME, error) &&
            append_byte(&writer->first_unshown, '\0', error));
}

bool patch_writer_add(struct patch_writer *writer, const gammafs_change *change,
                      gammafs_error *error)
{
    const struct catalog *catalog = writer->image->catalog;
    const bool is_added = change->kind == GAMMAFS_CHANGE_ADDED;
    struct patched_file file = {.has_other_bytes = change->kind != GAMMAFS_CHANGE_ATTRIBUTES};
    gammafs_bytes path = bytes_of(change->path);
    bool is_unshown = false;
    if ((path.length == 0 &&
         !catalog_name(catalog, is_added ? change->after : change->before, &path, error)) ||
        (!is_added &&
         !describe_version(catalog, change->before, &file.before, &is_unshown, error)) ||
        (change->kind != GAMMAFS_CHANGE_DELETED &&
         !describe_version(catalog, change->after, &file.after, &is_unshown, error)))
        return false;
    const uint32_t shown = file.before.mode != file.after.mode ? GAMMAFS_CHANGED_MODE : 0;
    if ((is_unshown || (change->attributes & ~shown) != 0) && !note_unshown(writer, path, error))
        return false;
    if (change->kind != GAMMAFS_CHANGE_TYPE)
        return add_file(writer, file, path, error);
    const struct patched_file gone = {.before = file.before, .has_other_bytes = true};
    file.before = (struct patched_version){0};
    return add_file(writer, gone, path, error) && add_file(writer, file, path, error);
}

struct patch_writer *patch_writer_new(const struct gammafs_image *image,
                                      const gammafs_diff_output *output, const struct job *job,
                                      gammafs_error *error)
{
    struct patch_writer *writer = allocate_zeroed(1, sizeof *writer, error);
    if (writer != NULL) {
        writer->image = image;
        writer->output = output;
        writer->job = job;
    }
    return writer;
}

bool patch_writer_finish(struct patch_writer *writer, gammafs_error *error)
{
    if (!write_batch(writer, error))
        return false;
    if (writer->unshown_count > 0)
        job_notice(writer->job,
                   "the patch leaves out %" PRIu64 " %s %s: it cannot hold empty folders, special "
                   "files, or any attribute but the executable bit",
                   writer->unshown_count,
                   writer->unshown_count == 1 ? "change, to" : "changes, the first to",
                   (const char *)writer->first_unshown.bytes);
    return true;
}

void patch_writer_free(struct patch_writer *writer)
{
    if (writer == NULL)
        return;
    clear_batch(writer);
    if (writer->has_library)
        writer->call.git_libgit2_shutdown();
    buffer_free(&writer->first_unshown);
    free(writer);
}
