/*
 * The directory, options and environment that every git command gets. They make git read the one
 * repository that the user named, and start no other program whatever its configuration says.
 */
#ifndef GAMMAFS_SOURCE_GIT_GIT_INVOCATION_H
#define GAMMAFS_SOURCE_GIT_GIT_INVOCATION_H

#include "support/job.h"
#include "support/memory.h"

#include <limits.h>
#include <string.h>

enum {
    /* The common options take 14 words, and the longest command 8. */
    GIT_MAX_WORDS = 32
};

struct git_invocation {
    const char *path; /* as the user gave it, for messages */
    const struct job *job;
    char directory[PATH_MAX]; /* absolute, without symlinks */
    char ceiling[sizeof "GIT_CEILING_DIRECTORIES=" + PATH_MAX];
    char cache_limit[sizeof "core.deltaBaseCacheLimit=18446744073709551615"];
    const char **environment; /* ends with NULL */
};

struct git_command_line {
    const char *words[GIT_MAX_WORDS]; /* end with NULL */
};

/* The structure must not move afterwards. Free it whatever the result. */
bool git_invocation_prepare(struct git_invocation *invocation, const char *path,
                            const struct job *job, gammafs_error *error);
void git_invocation_free(struct git_invocation *invocation);

/* `arguments` start with the command and end with NULL. */
void git_invocation_command_line(const struct git_invocation *invocation,
                                 const char *const *arguments, struct git_command_line *line);

static inline bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

#endif
