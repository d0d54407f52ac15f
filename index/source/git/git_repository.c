#include "source/git/git_repository.h"

bool repository_check(const struct repository *repository, int result, const char *subject,
                      gammafs_error *error)
{
    if (result >= 0)
        return true;
    const git_error *cause = repository->call.git_error_last();
    if (cause != NULL && cause->klass == GIT_ERROR_NOMEMORY)
        return fail_memory(error);
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: %s", repository->path, subject,
                cause != NULL ? cause->message : "libgit2 gives no cause");
}

git_repository *repository_handle(struct repository *repository, uint32_t worker,
                                  gammafs_error *error)
{
    git_repository **handle = &repository->handles[worker];
    /* Without NO_SEARCH, any folder inside a checkout would stand for all of it. */
    if (*handle == NULL)
        repository_check(repository,
                         repository->call.git_repository_open_ext(
                             handle, repository->path, GIT_REPOSITORY_OPEN_NO_SEARCH, NULL),
                         "cannot open it as a git repository", error);
    return *handle;
}

bool repository_open(struct repository *repository, const char *path, const struct job *job,
                     gammafs_error *error)
{
    *repository = (struct repository){.path = path, .job = job};
    repository->started =
        library_load(SONAME_GIT2, GIT_FUNCTIONS(LIBRARY_NAME), &repository->call, path, error) &&
        repository_check(repository, repository->call.git_libgit2_init(), "libgit2", error);
    return repository->started && repository_handle(repository, 0, error) != NULL;
}

void repository_close(struct repository *repository)
{
    if (!repository->started)
        return;
    for (uint32_t worker = 0; worker < JOB_MAX_THREADS; worker++)
        repository->call.git_repository_free(repository->handles[worker]);
    repository->call.git_libgit2_shutdown();
}
