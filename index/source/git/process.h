/* Runs git's plumbing commands as child processes, and exchanges bytes with them. */
#ifndef GAMMAFS_SOURCE_GIT_PROCESS_H
#define GAMMAFS_SOURCE_GIT_PROCESS_H

#include "support/job.h"
#include "support/memory.h"

#include <limits.h>
#include <string.h>
#include <sys/types.h>

/* ---- What every command gets ---- */

/*
 * The directory, options and environment that every git command gets. They make git read the one
 * repository that the user named, and start no other program whatever its configuration says.
 */

struct git_invocation {
    const char *path; /* as the user gave it, for messages */
    const struct job *job;
    char directory[PATH_MAX]; /* absolute, without symlinks */
    char ceiling[sizeof "GIT_CEILING_DIRECTORIES=" + PATH_MAX];
    char cache_limit[sizeof "core.deltaBaseCacheLimit=18446744073709551615"];
    const char **environment; /* ends with NULL */
};

/* `invocation` must not move afterwards. Free it whatever the result. */
bool git_invocation_prepare(struct git_invocation *invocation, const char *path,
                            const struct job *job, gammafs_error *error);
void git_invocation_free(struct git_invocation *invocation);

/* ---- One command ---- */

/* A zeroed process has not been started. */
struct git_process {
    const struct git_invocation *invocation;
    pid_t pid;            /* 0 once the child is reaped */
    int socket;           /* the child's stdin and stdout */
    int diagnostics;      /* a file in memory, which is the child's stderr */
    const char *label;    /* what is being read, for the message of a failure */
    struct buffer input;  /* queued for the child */
    size_t input_sent;    /* bytes of `input` */
    bool input_complete;  /* close the child's stdin once `input` is sent */
    struct buffer output; /* received from the child */
    size_t output_offset; /* of the first byte that was not read yet */
};

/* `arguments` start with the command and end with NULL. Close the process whatever the result. */
bool git_process_start(struct git_process *process, const struct git_invocation *invocation,
                       const char *const *arguments, const char *label, gammafs_error *error);
/* Kills and reaps the child if it still runs, and leaves the structure zeroed. */
void git_process_close(struct git_process *process);

/* Queues a line of input. It is sent while output is awaited, so neither side can block forever. */
bool git_process_send_line(struct git_process *process, const char *line, gammafs_error *error);

/* These two fail if the output ends first. `*line` has no newline, and lasts to the next read. */
bool git_process_read_line(struct git_process *process, const char **line, gammafs_error *error);
bool git_process_read(struct git_process *process, uint8_t *bytes, size_t length,
                      gammafs_error *error);

/*
 * Shows the unread output, which has at least `wanted` bytes unless git has ended. The caller takes
 * some of them by advancing `output_offset`.
 */
bool git_process_peek(struct git_process *process, size_t wanted, gammafs_bytes *output,
                      gammafs_error *error);

/* Reads a line, or sets `*line` to NULL once the output has ended and git has succeeded. */
bool git_process_next_line(struct git_process *process, const char **line, gammafs_error *error);
/* Waits for git to succeed. `output` gets the rest of what it wrote, and a NUL past its length. */
bool git_process_read_all(struct git_process *process, struct buffer *output, gammafs_error *error);

/* What git wrote to stderr so far, and a NUL past its length. */
bool git_process_read_diagnostics(const struct git_process *process, struct buffer *text,
                                  gammafs_error *error);
/* Fails with a message of the label, then `cause` unless that is "", then git's stderr. */
bool git_process_fail(const struct git_process *process, const char *cause, gammafs_error *error);

#endif
