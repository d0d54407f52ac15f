/*
 * The commands that we use (rev-parse, for-each-ref, rev-list, cat-file, config) start a program in
 * two cases: the fsmonitor hook when a revision such as `:path` reads the index, and `git fetch`
 * when a partial clone lacks an object. Both are closed here. Filters and textconv run only on
 * request, and no alias can replace a built-in command.
 */
#include "source/git/git_invocation.h"

#include "support/bits.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* git's own default for the cache of delta bases, which each thread's git has to itself. */
    MAX_CACHE_BYTES = 96 << 20
};

/* Options on the command line win over every configuration file and variable. */
static const char *const settings[] = {
    /* Empty and not "false", which a git before 2.36 would take for the name of a program. */
    "core.fsmonitor=",
    "core.hooksPath=/dev/null",
    /* The user has named the repository, which is all that the value "explicit" asks for. */
    "safe.bareRepository=all",
    /* git streams a packed blob above this size, and loads a smaller one whole. */
    "core.bigFileThreshold=1m",
};

static const char *const variables[] = {
    "GIT_NO_LAZY_FETCH=1",
    /*
     * A git before 2.39.4 does not know the above, so its fetch must find every transport
     * forbidden. The underscore keeps a remote helper of this name from being an alias.
     */
    "GIT_ALLOW_PROTOCOL=no_protocol",
    /* Some of git's messages are parsed. */
    "LC_ALL=C",
};

/*
 * Most variables of git point into some repository, as when a hook calls us. These do not: the
 * user's configuration, where safe.directory stands, and the switch for replace refs.
 */
static bool is_inherited(const char *variable)
{
    if (starts_with(variable, "GIT_"))
        return starts_with(variable, "GIT_CONFIG_") ||
               starts_with(variable, "GIT_NO_REPLACE_OBJECTS=");
    return !starts_with(variable, "LC_ALL=");
}

static bool build_environment(struct git_invocation *invocation, gammafs_error *error)
{
    const size_t own = sizeof variables / sizeof *variables;
    size_t inherited = 0;
    while (environ != NULL && environ[inherited] != NULL)
        inherited++;
    const char **next = allocate(own + 1 + inherited + 1, sizeof *next, error);
    if (next == NULL)
        return false;
    invocation->environment = next;
    for (size_t index = 0; index < own; index++)
        *next++ = variables[index];
    *next++ = invocation->ceiling;
    for (size_t index = 0; index < inherited; index++)
        if (is_inherited(environ[index]))
            *next++ = environ[index];
    *next = NULL;
    return true;
}

/* Of an absolute path. */
static size_t parent_length(const char *path)
{
    return maximum((size_t)(strrchr(path, '/') - path), 1);
}

static bool find_directory(struct git_invocation *invocation, gammafs_error *error)
{
    char *directory = invocation->directory;
    struct stat status;
    if (realpath(invocation->path, directory) == NULL || stat(directory, &status) != 0)
        return errno == ENOENT || errno == ENOTDIR
                   ? fail(error, GAMMAFS_ERROR_INPUT,
                          "%s: cannot open it as a git repository: it does not exist",
                          invocation->path)
                   : fail_system(error, errno, "%s", invocation->path);
    if (S_ISDIR(status.st_mode))
        return true;
    /* In a linked work tree or a submodule, .git is a file that points to the repository. */
    if (strcmp(strrchr(directory, '/'), "/.git") != 0)
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: cannot open it as a git repository: it is no directory", invocation->path);
    directory[parent_length(directory)] = '\0';
    return true;
}

/*
 * Without a ceiling, any folder inside a checkout would stand for all of it. --git-dir would
 * prevent that too, but git then skips the check of the repository's owner.
 */
static bool set_ceiling(struct git_invocation *invocation, gammafs_error *error)
{
    const char *parent = invocation->directory;
    size_t length = parent_length(parent);
    /* The variable is a list, and has no way to quote its separator. */
    if (memchr(parent, ':', length) != NULL) {
        parent = "/proc/self/cwd/..";
        length = strlen(parent);
        if (access("/proc/self", F_OK) != 0)
            return fail_system(error, errno, "%s: a repository below a name with ':' needs /proc",
                               invocation->path);
    }
    (void)snprintf(invocation->ceiling, sizeof invocation->ceiling, "GIT_CEILING_DIRECTORIES=%.*s",
                   (int)length, parent);
    return true;
}

bool git_invocation_prepare(struct git_invocation *invocation, const char *path,
                            const struct job *job, gammafs_error *error)
{
    *invocation = (struct git_invocation){.path = path, .job = job};
    (void)snprintf(invocation->cache_limit, sizeof invocation->cache_limit,
                   "core.deltaBaseCacheLimit=%" PRIu64,
                   minimum(job->memory / job->threads, MAX_CACHE_BYTES));
    return find_directory(invocation, error) && set_ceiling(invocation, error) &&
           build_environment(invocation, error);
}

void git_invocation_free(struct git_invocation *invocation)
{
    free(invocation->environment);
}

void git_invocation_command_line(const struct git_invocation *invocation,
                                 const char *const *arguments, struct git_command_line *line)
{
    *line = (struct git_command_line){
        {"git", "--no-pager", "-C", invocation->directory, "-c", invocation->cache_limit}};
    const char **next = line->words;
    while (*next != NULL)
        next++;
    for (size_t index = 0; index < sizeof settings / sizeof *settings; index++) {
        *next++ = "-c";
        *next++ = settings[index];
    }
    while (*arguments != NULL)
        *next++ = *arguments++;
}
