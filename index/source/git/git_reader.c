/*
 * cat-file answers each line with "ID TYPE SIZE", a newline, the content and another newline. It
 * checks no hash. From a corrupt loose blob it even sends fewer bytes than it announced, and then
 * waits for the next request. So a blob is first read from a git whose input has ended.
 */
#include "source/git/git_reader.h"

#include "support/bits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const type_names[] = {[GIT_TYPE_NONE] = "missing object",
                                         [GIT_TYPE_COMMIT] = "commit",
                                         [GIT_TYPE_TREE] = "tree",
                                         [GIT_TYPE_BLOB] = "blob",
                                         [GIT_TYPE_TAG] = "tag"};

void git_reader_close(struct git_reader *reader)
{
    git_process_close(&reader->process);
    buffer_free(&reader->content);
}

static bool fail_object(const struct git_reader *reader, const char *cause, gammafs_error *error)
{
    char text[sizeof error->message];
    (void)snprintf(text, sizeof text, "%s (%s)", cause,
                   git_id_print(&reader->repository->format, &reader->id).digits);
    return git_process_fail(&reader->process, text, error);
}

static bool send_request(struct git_reader *reader, const char *revision, bool is_one_of_many,
                         gammafs_error *error)
{
    /* Without --buffer, git makes several writes for each object. */
    const char *const arguments[] = {"cat-file", "--batch", is_one_of_many ? "--buffer" : NULL,
                                     NULL};
    return (reader->process.invocation != NULL ||
            git_process_start(&reader->process, &reader->repository->invocation, arguments, "",
                              error)) &&
           git_process_send_line(&reader->process, revision, error);
}

/* Any other line repeats the request, and adds a word such as "missing" or "ambiguous". */
static enum git_type parse_header(struct git_reader *reader, const char *line)
{
    const char *rest = git_id_parse(&reader->repository->format, line, &reader->id);
    if (rest == NULL || *rest++ != ' ')
        return GIT_TYPE_NONE;
    for (enum git_type type = GIT_TYPE_COMMIT; type <= GIT_TYPE_TAG; type++) {
        const size_t length = strlen(type_names[type]);
        if (!starts_with(rest, type_names[type]) || rest[length] != ' ')
            continue;
        char *end = NULL;
        reader->size = reader->unread = strtoull(rest + length, &end, 10);
        if (*end != '\0')
            return GIT_TYPE_NONE;
        /* An object's name is the hash of "TYPE SIZE", a NUL and its content. */
        git_hash_start(&reader->hash, &reader->repository->format);
        git_hash_update(&reader->hash, rest, strlen(rest) + 1);
        return type;
    }
    return GIT_TYPE_NONE;
}

static bool read_header(struct git_reader *reader, const char *label, gammafs_error *error)
{
    const char *line = NULL;
    reader->process.label = label;
    if (!git_process_read_line(&reader->process, &line, error))
        return false;
    reader->type = parse_header(reader, line);
    return true;
}

static bool finish_object(struct git_reader *reader, gammafs_error *error)
{
    const struct git_id actual = git_hash_finish(&reader->hash);
    if (!git_repository_may_give(reader->repository, &reader->id, &actual))
        return fail_object(reader, "object hash mismatch", error);
    uint8_t newline = 0;
    return git_process_read(&reader->process, &newline, 1, error) &&
           (newline == '\n' || fail_object(reader, "object longer than its header says", error));
}

static bool read_content(struct git_reader *reader, uint8_t *bytes, size_t length,
                         gammafs_error *error)
{
    if (!git_process_read(&reader->process, bytes, length, error))
        return false;
    git_hash_update(&reader->hash, bytes, length);
    reader->unread -= length;
    return reader->unread > 0 || finish_object(reader, error);
}

bool git_reader_stream(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error)
{
    struct git_reader *reader = context;
    *received = minimum(capacity, reader->unread);
    return *received == 0 || read_content(reader, bytes, *received, error);
}

bool git_reader_load(struct git_reader *reader, gammafs_error *error)
{
    struct buffer *content = &reader->content;
    if (reader->size >= SIZE_MAX)
        return fail_object(reader, "object too large", error);
    if (!reserve(&content->bytes, &content->capacity, reader->size + 1, 1, error))
        return false;
    content->length = reader->size;
    content->bytes[content->length] = '\0';
    return read_content(reader, content->bytes, content->length, error);
}

bool git_reader_expect(const struct git_reader *reader, enum git_type type, const char *label,
                       gammafs_error *error)
{
    return reader->type == type ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: object %s is a %s, not a %s",
                reader->repository->invocation.path, label,
                git_id_print(&reader->repository->format, &reader->id).digits,
                type_names[reader->type], type_names[type]);
}

static bool look_up_line(struct git_reader *reader, const char *line, const char *label,
                         gammafs_error *error)
{
    if (!send_request(reader, line, false, error) || !read_header(reader, label, error))
        return false;
    /* The blob is not wanted and may be huge. The next request starts another git. */
    if (reader->type == GIT_TYPE_BLOB)
        git_process_close(&reader->process);
    return reader->type == GIT_TYPE_NONE || reader->type == GIT_TYPE_BLOB ||
           git_reader_load(reader, error);
}

bool git_reader_look_up(struct git_reader *reader, const char *revision, const char *label,
                        gammafs_error *error)
{
    if (strpbrk(revision, "\r\n") == NULL)
        return look_up_line(reader, revision, label, error);
    /* A request is one line, but the path in `HEAD:path` may hold line breaks. */
    const char *const arguments[] = {"rev-parse", "--verify", "--end-of-options", revision, NULL};
    struct buffer answer = {0};
    bool done = git_repository_run(reader->repository, arguments, label, &answer, error);
    if (done) {
        char *line = (char *)answer.bytes;
        line[strcspn(line, "\n")] = '\0';
        done = look_up_line(reader, line, label, error);
    }
    buffer_free(&answer);
    return done;
}

static bool check_found(struct git_reader *reader, const struct git_id *id, gammafs_error *error)
{
    const bool found = reader->type != GIT_TYPE_NONE && memcmp(&reader->id, id, sizeof *id) == 0;
    reader->id = *id;
    return found || fail_object(reader, "object not found", error);
}

bool git_reader_fetch(struct git_reader *reader, const struct git_id *id, const char *label,
                      gammafs_error *error)
{
    return look_up_line(reader, git_id_print(&reader->repository->format, id).digits, label,
                        error) &&
           (reader->type == GIT_TYPE_BLOB || check_found(reader, id, error));
}

bool git_reader_request(struct git_reader *reader, const struct git_id *id, gammafs_error *error)
{
    if (!send_request(reader, git_id_print(&reader->repository->format, id).digits, true, error))
        return false;
    /* Nothing is sent before the first answer is awaited, so more requests may still follow. */
    reader->process.input_complete = true;
    return true;
}

bool git_reader_request_next(struct git_reader *reader, const struct git_id *id,
                             gammafs_error *error)
{
    return send_request(reader, git_id_print(&reader->repository->format, id).digits, false, error);
}

bool git_reader_open(struct git_reader *reader, const struct git_id *id, enum git_type type,
                     const char *label, gammafs_error *error)
{
    return read_header(reader, label, error) && check_found(reader, id, error) &&
           git_reader_expect(reader, type, label, error);
}
