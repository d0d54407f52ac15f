/* Asks git for the hash function, the directories, the refs and the objects of a repository. */
#include "source/git/repository.h"

#include "source/common/names.h"
#include "support/bits.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* git follows no longer chain of replace refs (MAXREPLACEDEPTH in its replace-object.c). */
    MAX_REPLACE_DEPTH = 5,
    /* Only there to end a loop of tags, which replace refs can make. Real chains have a few. */
    MAX_NESTED_TAGS = 4096
};

bool git_repository_run(const struct git_repository *repository, const char *const *arguments,
                        const char *label, struct buffer *output, gammafs_error *error)
{
    struct git_process process;
    const bool done =
        git_process_start(&process, &repository->invocation, arguments, label, error) &&
        git_process_read_all(&process, output, error);
    git_process_close(&process);
    return done;
}

/* for-each-ref passes over a broken ref with a warning, and succeeds. */
static bool visit_broken_refs(const struct git_process *process, const char *prefix,
                              git_ref_visitor visit, void *context, gammafs_error *error)
{
    static const char *const warnings[] = {"warning: ignoring broken ref ",
                                           "warning: ignoring ref with broken name "};
    struct buffer text = {0};
    bool going = git_process_read_diagnostics(process, &text, error);
    for (char *rest = (char *)text.bytes; going && rest != NULL;) {
        const char *line = strsep(&rest, "\n");
        for (size_t index = 0; going && index < sizeof warnings / sizeof *warnings; index++) {
            const size_t length = strlen(warnings[index]);
            if (starts_with(line, warnings[index]) && starts_with(line + length, prefix))
                going = visit(context, line + length + strlen(prefix), NULL, error);
        }
    }
    buffer_free(&text);
    return going;
}

bool git_repository_list_refs(const struct git_repository *repository, const char *prefix,
                              git_ref_visitor visit, void *context, gammafs_error *error)
{
    const char *const arguments[] = {"for-each-ref", "--format=%(objectname)%(refname)", prefix,
                                     NULL};
    struct git_process process;
    const char *line = NULL;
    bool going = git_process_start(&process, &repository->invocation, arguments, prefix, error) &&
                 git_process_next_line(&process, &line, error);
    while (going && line != NULL) {
        struct git_id id;
        const char *name = git_id_parse(&repository->format, line, &id);
        going = name != NULL && starts_with(name, prefix)
                    ? visit(context, name + strlen(prefix), &id, error) &&
                          git_process_next_line(&process, &line, error)
                    : git_process_fail(&process, "git lists something that is no ref", error);
    }
    going = going && visit_broken_refs(&process, prefix, visit, context, error);
    git_process_close(&process);
    return going;
}

/* As in git, the last component of the ref names the replaced object. Other refs are skipped. */
static bool add_replacement(void *context, const char *name, const struct git_id *id,
                            gammafs_error *error)
{
    struct git_repository *repository = context;
    const char *slash = strrchr(name, '/');
    struct git_id replaced;
    if (id == NULL ||
        git_id_parse(&repository->format, slash != NULL ? slash + 1 : name, &replaced) == NULL)
        return true;
    uint64_t number = 0;
    if (!interner_add(&repository->replaced, &replaced, sizeof replaced, &number, error) ||
        !reserve(&repository->replacements, &repository->replacement_capacity, number + 1,
                 sizeof *id, error))
        return false;
    repository->replacements[number] = *id;
    return true;
}

/* Whether git may give the object `given` when asked for `asked`: itself, or a replacement. */
static bool may_give(const struct git_repository *repository, const struct git_id *asked,
                     const struct git_id *given)
{
    for (uint32_t depth = 0; memcmp(asked, given, sizeof *given) != 0; depth++) {
        const uint64_t number = interner_find(&repository->replaced, asked, sizeof *asked);
        if (number == INTERNER_ABSENT || depth == MAX_REPLACE_DEPTH)
            return false;
        asked = &repository->replacements[number];
    }
    return true;
}

/* The answer has a line for each question. The last is a path, which may itself hold newlines. */
static bool take_description(struct git_repository *repository, struct buffer *answer,
                             gammafs_error *error)
{
    if (answer->length > 0)
        answer->bytes[answer->length - 1] = '\0';
    char *path = (char *)answer->bytes;
    const char *format = strsep(&path, "\n");
    const char *shallow = strsep(&path, "\n");
    const char *top = repository->invocation.directory;
    struct buffer *common = &repository->common_directory;
    if (path == NULL)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: git does not tell where its objects are",
                    repository->invocation.path);
    repository->is_shallow = strcmp(shallow, "true") == 0;
    return git_format_load(&repository->format, format, repository->invocation.path, error) &&
           (*path == '/' ||
            (append_text(common, top, error) && append_bytes(common, "/", 1, error))) &&
           append_bytes(common, path, strlen(path) + 1, error);
}

bool git_repository_changes_parents(const struct git_repository *repository)
{
    char grafts[PATH_MAX + sizeof "/info/grafts"];
    (void)snprintf(grafts, sizeof grafts, "%s/info/grafts",
                   (const char *)repository->common_directory.bytes);
    return repository->is_shallow || interner_count(&repository->replaced) > 0 ||
           access(grafts, F_OK) == 0;
}

bool git_repository_open(struct git_repository *repository, const char *path, const struct job *job,
                         gammafs_error *error)
{
    static const char *const describe[] = {"rev-parse", "--show-object-format",
                                           "--is-shallow-repository", "--git-common-dir", NULL};
    static const char *const find_lfs[] = {
        "config", "--null", "--default=", "--get", "lfs.storage", NULL};
    *repository = (struct git_repository){0};
    struct buffer answer = {0};
    const bool opened =
        git_invocation_prepare(&repository->invocation, path, job, error) &&
        git_repository_run(repository, describe, "cannot open it as a git repository", &answer,
                           error) &&
        take_description(repository, &answer, error) &&
        git_repository_run(repository, find_lfs, "lfs.storage", &repository->lfs_storage, error) &&
        git_repository_list_refs(repository, "refs/replace/", add_replacement, repository, error);
    buffer_free(&answer);
    return opened;
}

void git_repository_close(struct git_repository *repository)
{
    git_invocation_free(&repository->invocation);
    buffer_free(&repository->common_directory);
    buffer_free(&repository->lfs_storage);
    interner_free(&repository->replaced);
    free(repository->replacements);
}

/* ---- Reading objects ---- */

/*
 * cat-file answers each line with "ID TYPE SIZE", a newline, the content and another newline. It
 * checks no hash. From a corrupt loose blob it even sends fewer bytes than it announced, and then
 * waits for the next request. So a blob is first read from a git whose input has ended.
 */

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

/* Parses "ID TYPE SIZE". Any other answer is the request with a word such as "missing". */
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
    if (!may_give(reader->repository, &reader->id, &actual))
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
    if (!buffer_reserve(content, reader->size + 1, error))
        return false;
    content->length = reader->size;
    content->bytes[content->length] = '\0';
    return read_content(reader, content->bytes, content->length, error);
}

static bool check_type(const struct git_reader *reader, enum git_type type, const char *label,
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

bool git_reader_parse_first_line(const struct git_reader *reader, const char *name, const char *key,
                                 struct git_id *id, gammafs_error *error)
{
    const struct git_format *format = &reader->repository->format;
    const char *text = (const char *)reader->content.bytes;
    const char *rest = starts_with(text, key) ? git_id_parse(format, text + strlen(key), id) : NULL;
    return (rest != NULL && *rest == '\n') ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: object %s is malformed",
                reader->repository->invocation.path, name,
                git_id_print(format, &reader->id).digits);
}

bool git_reader_follow_tags(struct git_reader *reader, const char *name, gammafs_error *error)
{
    const struct git_repository *repository = reader->repository;
    for (uint32_t depth = 0; reader->type == GIT_TYPE_TAG; depth++) {
        struct git_id target;
        if (depth == MAX_NESTED_TAGS)
            return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: more than %d tags of tags",
                        repository->invocation.path, name, MAX_NESTED_TAGS);
        if (!git_reader_parse_first_line(reader, name, "object ", &target, error) ||
            !look_up_line(reader, git_id_print(&repository->format, &target).digits, name, error))
            return false;
    }
    return true;
}

static bool check_found(struct git_reader *reader, const struct git_id *id, gammafs_error *error)
{
    const bool found = reader->type != GIT_TYPE_NONE && memcmp(&reader->id, id, sizeof *id) == 0;
    reader->id = *id;
    return found || fail_object(reader, "object not found", error);
}

bool git_reader_fetch_tree(struct git_reader *reader, const struct git_id *id, const char *label,
                           gammafs_error *error)
{
    return look_up_line(reader, git_id_print(&reader->repository->format, id).digits, label,
                        error) &&
           (reader->type == GIT_TYPE_BLOB || check_found(reader, id, error)) &&
           check_type(reader, GIT_TYPE_TREE, label, error);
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
           check_type(reader, type, label, error);
}
