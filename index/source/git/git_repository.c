/* Opens a repository by asking git for its hash function, its directories and its replace refs. */
#include "source/git/git_repository.h"

#include <stdlib.h>

enum {
    /* git follows no longer chain of replace refs (MAXREPLACEDEPTH in its replace-object.c). */
    MAX_REPLACE_DEPTH = 5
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

/* As git does, it takes the last component for the replaced object, and skips any other ref. */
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

bool git_repository_may_give(const struct git_repository *repository, const struct git_id *asked,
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
           (*path == '/' || (buffer_append(common, top, strlen(top), error) &&
                             buffer_append(common, "/", 1, error))) &&
           buffer_append(common, path, strlen(path) + 1, error);
}

static bool read_lfs_storage(struct git_repository *repository, gammafs_error *error)
{
    static const char *const arguments[] = {
        "config", "--null", "--default=", "--get", "lfs.storage", NULL};
    return git_repository_run(repository, arguments, "lfs.storage", &repository->lfs_storage,
                              error);
}

bool git_repository_open(struct git_repository *repository, const char *path, const struct job *job,
                         gammafs_error *error)
{
    static const char *const describe[] = {"rev-parse", "--show-object-format",
                                           "--is-shallow-repository", "--git-common-dir", NULL};
    *repository = (struct git_repository){0};
    struct buffer answer = {0};
    const bool opened =
        git_invocation_prepare(&repository->invocation, path, job, error) &&
        git_repository_run(repository, describe, "cannot open it as a git repository", &answer,
                           error) &&
        take_description(repository, &answer, error) && read_lfs_storage(repository, error) &&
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
