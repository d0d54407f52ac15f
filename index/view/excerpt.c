/* One hit with the text around it, as an entry of a search in the mount shows it. */
#include "view/excerpt.h"

#include "catalog/annex.h"
#include "query/scope/scope.h"
#include "support/bits.h"
#include "support/escape.h"
#include "support/memory.h"
#include "support/utf8.h"

enum {
    MARGIN_BYTES = 200
};

bool excerpt_read(struct reader *reader, uint64_t offset, uint64_t length,
                  struct line_excerpt *excerpt, gammafs_error *error)
{
    const uint64_t from = excess(offset, MARGIN_BYTES);
    const uint64_t to = minimum(offset + length + MARGIN_BYTES, reader->content->size);
    const uint8_t *bytes = reader_range(reader, from, to, error);
    if (bytes == NULL)
        return false;
    const uint8_t *before = memrchr(bytes, '\n', offset - from);
    const uint8_t *after = memchr(bytes + (offset - from), '\n', to - offset);
    const uint8_t *start = before == NULL ? bytes : before + 1;
    const uint8_t *end = after == NULL ? bytes + (to - from) : after;
    *excerpt = (struct line_excerpt){.text = {start, (size_t)(end - start)},
                                     .is_cut_before = before == NULL && from > 0,
                                     .is_cut_after = after == NULL && to < reader->content->size};
    return true;
}

gammafs_bytes excerpt_whole_characters(const struct line_excerpt *excerpt)
{
    gammafs_bytes text = excerpt->text;
    for (size_t dropped = 1; excerpt->is_cut_before && dropped < UTF8_MAX_BYTES &&
                             text.length > 0 && utf8_is_continuation(text.bytes[0]);
         dropped++)
        text = (gammafs_bytes){text.bytes + 1, text.length - 1};
    const size_t valid = utf8_valid_end(text, 0);
    if (excerpt->is_cut_after && text.length - valid < UTF8_MAX_BYTES)
        text.length = valid;
    return text;
}

/* The content of a file, or that of a snapshot's message. The caller checks `error`. */
static uint64_t content_with_hits(const struct catalog *catalog, gammafs_entry entry,
                                  gammafs_error *error)
{
    const uint64_t content = catalog_content(catalog, entry, error);
    struct cursor message;
    return content == CONTENT_NONE && annex_find_messages(catalog, entry, &message, error)
               ? cursor_content(&message, error)
               : content;
}

static bool find_content(const struct scope *scope, const gammafs_hit *hit, struct content *content,
                         gammafs_error *error)
{
    const uint64_t number =
        (hit->entry >= scope->first || hit->entry == scope->base) && hit->entry < scope->end
            ? content_with_hits(scope->image->catalog, hit->entry, error)
            : CONTENT_NONE;
    if (!failed(error) && number != CONTENT_NONE &&
        content_get(scope->image->contents, number, content, error) &&
        hit->offset <= content->size && hit->length <= content->size - hit->offset)
        return true;
    return fail(error, GAMMAFS_ERROR_ARGUMENT, "the hit lies in no file of that directory");
}

/*
 * Switches a recoded content, such as UTF-16, to its decoded text, and converts the hit from bytes
 * of the file to bytes of that text. The caller checks `error`.
 */
static gammafs_hit decode_hit(struct content *content, gammafs_hit hit, gammafs_error *error)
{
    if (content->recoding == NULL)
        return hit;
    const struct transform_functions *functions = content->recoding->functions;
    const uint64_t end = functions->text_offset(content, hit.offset + hit.length, error);
    hit.offset = functions->text_offset(content, hit.offset, error);
    hit.length = excess(end, hit.offset);
    content_decode(content);
    return hit;
}

gammafs_status gammafs_write_excerpt(const gammafs_image *image, gammafs_entry under,
                                     const gammafs_hit *hit, gammafs_write_function write,
                                     void *context, gammafs_error *error)
{
    error_clear(error);
    struct scope scope;
    struct content content;
    if (!scope_open(&scope, image, under, error) || !find_content(&scope, hit, &content, error))
        return error->status;
    const gammafs_hit decoded = decode_hit(&content, *hit, error);
    const struct job job = {.threads = 1};
    struct reader reader = {.image = image, .job = &job, .content = &content};
    struct buffer path = {0};
    struct buffer out = {0};
    struct line_excerpt excerpt;
    if (!failed(error) &&
        catalog_append_path(image->catalog, scope.base, hit->entry, &path, error) &&
        append_escaped(&out, buffer_bytes(&path), ESCAPE_NAME, error) &&
        append_byte(&out, ':', error) && append_number(&out, hit->offset, error) &&
        append_byte(&out, ':', error) &&
        excerpt_read(&reader, decoded.offset, decoded.length, &excerpt, error) &&
        append_bytes(&out, excerpt.text.bytes, excerpt.text.length, error) &&
        append_byte(&out, '\n', error) && !write(context, out.bytes, out.length))
        fail_cancelled(error);
    buffer_free(&path);
    buffer_free(&out);
    reader_free(&reader);
    return error->status;
}
