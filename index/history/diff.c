/* Writes the difference of two entries as a list of changes, as JSON or as a patch. */
#include "history/patch_writer.h"
#include "support/escape.h"

enum {
    FLUSH_BYTES = 60 << 10
};

struct diff_writer {
    const gammafs_diff_output *output;
    struct patch_writer *patch; /* or NULL for a list */
    struct buffer out;
    bool differs;
    bool has_listed;
    gammafs_error failure; /* of a visit, which can only give false */
};

static bool append_json_change(struct buffer *out, const gammafs_change *change, gammafs_bytes path,
                               gammafs_error *error)
{
    static const struct {
        uint32_t flag;
        const char *name;
    } attributes[] = {{GAMMAFS_CHANGED_MODE, "\"mode\""},
                      {GAMMAFS_CHANGED_OWNER, "\"owner\""},
                      {GAMMAFS_CHANGED_XATTRS, "\"xattrs\""},
                      {GAMMAFS_CHANGED_TIME, "\"mtime\""}};
    bool going = append_text(out, "{\"change\":\"", error) &&
                 append_byte(out, (char)change->kind, error) && append_text(out, "\",", error) &&
                 append_json_member(out, "path", path, error) &&
                 append_text(out, ",\"attributes\":[", error);
    const char *comma = "";
    for (size_t index = 0; going && index < sizeof attributes / sizeof *attributes; index++)
        if ((change->attributes & attributes[index].flag) != 0) {
            going =
                append_text(out, comma, error) && append_text(out, attributes[index].name, error);
            comma = ",";
        }
    return going && append_text(out, "]}\n", error);
}

static bool append_change(struct buffer *out, const gammafs_change *change,
                          const gammafs_diff_output *output, gammafs_error *error)
{
    const gammafs_bytes path = bytes_of(change->path[0] != '\0' ? change->path : ".");
    if (output->format == GAMMAFS_DIFF_JSON)
        return append_json_change(out, change, path, error);
    const uint32_t escapes = ESCAPE_NAME | ESCAPE_TAB | (output->terminal ? ESCAPE_TERMINAL : 0);
    return append_byte(out, (char)change->kind, error) && append_byte(out, '\t', error) &&
           append_escaped(out, path, escapes, error) && append_byte(out, '\n', error);
}

static bool flush(struct diff_writer *writer, gammafs_error *error)
{
    const size_t length = writer->out.length;
    writer->out.length = 0;
    return length == 0 ||
           writer->output->write(writer->output->context, writer->out.bytes, length) ||
           fail_cancelled(error);
}

static bool take_change(void *context, const gammafs_change *change)
{
    struct diff_writer *writer = context;
    gammafs_error *error = &writer->failure;
    writer->differs = true;
    if (writer->patch != NULL)
        return patch_writer_add(writer->patch, change, error);
    /* As in git, a folder that came or went shows only through what it holds. */
    if (change->is_directory && change->kind != GAMMAFS_CHANGE_ATTRIBUTES)
        return true;
    writer->has_listed = true;
    return append_change(&writer->out, change, writer->output, error) &&
           (writer->out.length < FLUSH_BYTES || flush(writer, error));
}

static bool finish(struct diff_writer *writer, const struct job *job, gammafs_error *error)
{
    if (writer->patch != NULL)
        return patch_writer_finish(writer->patch, error);
    if (writer->differs && !writer->has_listed)
        job_notice(job, "the two differ only in folders without files, which are not listed");
    return flush(writer, error);
}

gammafs_status gammafs_write_diff(const gammafs_image *image, gammafs_entry before,
                                  gammafs_entry after, const gammafs_diff_options *options,
                                  const gammafs_diff_output *output, bool *differs,
                                  gammafs_error *error)
{
    const struct job job = {.threads = image->threads,
                            .observer =
                                options != NULL ? options->observer : (gammafs_observer){0}};
    struct diff_writer writer = {.output = output};
    error_clear(error);
    if (output->format > GAMMAFS_DIFF_PATCH)
        fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown format of a difference");
    else if (output->format == GAMMAFS_DIFF_PATCH)
        writer.patch = patch_writer_new(image, output, &job, error);
    if (!failed(error) &&
        gammafs_diff(image, before, after, options, take_change, &writer, error) == GAMMAFS_OK)
        finish(&writer, &job, error);
    if (failed(&writer.failure))
        *error = writer.failure;
    if (differs != NULL)
        *differs = writer.differs;
    patch_writer_free(writer.patch);
    buffer_free(&writer.out);
    return error->status;
}
