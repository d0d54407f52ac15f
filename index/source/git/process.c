/* Starts git with a fixed environment and options, and talks to it over a socket. */
#include "source/git/process.h"

#include "source/common/names.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* ---- The command line and the environment ---- */

/*
 * The commands that we use (rev-parse, for-each-ref, rev-list, cat-file, pack-objects, config)
 * start a program in two cases: the fsmonitor hook when a revision such as `:path` reads the index,
 * and `git fetch` when a partial clone lacks an object. Both are closed here. Filters and textconv
 * run only on request, and no alias can replace a built-in command.
 */

enum {
    /* git's own default for the cache of delta bases, which each thread's git has to itself. */
    MAX_CACHE_BYTES = 96 << 20,
    /* The common options take 14 words, and the longest command 8. */
    MAX_WORDS = 32
};

/* Options on the command line win over every configuration file and variable. */
static const char *const settings[] = {
    /* Empty and not "false", which a git before 2.36 would take for the name of a program. */
    "core.fsmonitor=",
    "core.hooksPath=/dev/null",
    /* The user has named the repository, which is all that safe.bareRepository=explicit demands. */
    "safe.bareRepository=all",
    /* git streams a packed blob above this size, and loads a smaller one whole. */
    "core.bigFileThreshold=1m",
};

static const char *const variables[] = {
    "GIT_NO_LAZY_FETCH=1",
    /*
     * A git before 2.39.4 does not know that variable, so its fetch must find every transport
     * forbidden. No alias can have an underscore, so none can pose as a helper for this protocol.
     */
    "GIT_ALLOW_PROTOCOL=no_protocol",
    /* Otherwise rev-list makes a write for each commit. cat-file still answers at once. */
    "GIT_FLUSH=0",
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

/* The length of the directory part of an absolute path. */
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
 * Sets GIT_CEILING_DIRECTORIES, without which any folder inside a checkout would stand for the
 * whole repository. --git-dir would prevent that too, but git then skips the check of the
 * repository's owner.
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

/* `arguments` start with the command and end with NULL, and so will `words`. */
static void build_command_line(const struct git_invocation *invocation,
                               const char *const *arguments, const char *words[MAX_WORDS])
{
    const char *const start[] = {"git", "--no-pager",           "-C", invocation->directory,
                                 "-c",  invocation->cache_limit};
    const char **next = mempcpy((void *)words, (const void *)start, sizeof start);
    for (size_t index = 0; index < sizeof settings / sizeof *settings; index++) {
        *next++ = "-c";
        *next++ = settings[index];
    }
    while (*arguments != NULL)
        *next++ = *arguments++;
    *next = NULL;
}

/* ---- The child process ---- */

/*
 * The child's stdin and stdout are one socket rather than two pipes: send() can be told not to
 * raise SIGPIPE, which a library must not bring upon its caller.
 */

enum {
    /* More than the 208 KiB that a socket holds by default, so that one call empties it. */
    RECEIVE_BYTES = 256 << 10,
    /* How often a silent git lets us look for cancellation: about what a person notices. */
    POLL_MILLISECONDS = 100
};

/* Like the functions of <spawn.h>, the next three give 0 or an errno value. */
static int redirect(posix_spawn_file_actions_t *actions, int socket, int diagnostics)
{
    int code = posix_spawn_file_actions_adddup2(actions, socket, STDIN_FILENO);
    if (code == 0)
        code = posix_spawn_file_actions_adddup2(actions, socket, STDOUT_FILENO);
    if (code == 0)
        code = posix_spawn_file_actions_adddup2(actions, diagnostics, STDERR_FILENO);
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 34
    /* The caller's own descriptors may lack O_CLOEXEC. */
    if (code == 0)
        code = posix_spawn_file_actions_addclosefrom_np(actions, STDERR_FILENO + 1);
#endif
    return code;
}

/* In a process group of its own, git is spared Ctrl-C, whose meaning is the caller's to decide. */
static int isolate_signals(posix_spawnattr_t *attributes)
{
    sigset_t signals;
    sigemptyset(&signals);
    int code = posix_spawnattr_setsigmask(attributes, &signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGCHLD);
    if (code == 0)
        code = posix_spawnattr_setsigdefault(attributes, &signals);
    if (code == 0)
        code = posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                                        POSIX_SPAWN_SETPGROUP);
    return code;
}

static int spawn(struct git_process *process, const char *const *arguments, int socket)
{
    const char *words[MAX_WORDS];
    build_command_line(process->invocation, arguments, words);
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    int code = posix_spawn_file_actions_init(&actions);
    if (code != 0)
        return code;
    code = posix_spawnattr_init(&attributes);
    if (code == 0) {
        pid_t pid = 0;
        code = redirect(&actions, socket, process->diagnostics);
        if (code == 0)
            code = isolate_signals(&attributes);
        /* posix_spawnp() changes no string, although its prototype lacks the const. */
        if (code == 0)
            code = posix_spawnp(&pid, "git", &actions, &attributes, (void *)words,
                                (void *)process->invocation->environment);
        process->pid = code == 0 ? pid : 0;
        posix_spawnattr_destroy(&attributes);
    }
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

bool git_process_start(struct git_process *process, const struct git_invocation *invocation,
                       const char *const *arguments, const char *label, gammafs_error *error)
{
    *process = (struct git_process){
        .invocation = invocation, .socket = -1, .diagnostics = -1, .label = label};
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_system(error, errno, "%s: cannot start git", invocation->path);
    process->socket = ends[0];
    /* Opened after the socket, this is neither 0 nor 1, which redirect() overwrites first. */
    process->diagnostics = memfd_create("git stderr", MFD_CLOEXEC);
    const int code = process->diagnostics < 0 ? errno : spawn(process, arguments, ends[1]);
    close(ends[1]);
    if (code == ENOENT)
        return fail_system(error, code, "%s: reading it needs the program git; install that",
                           invocation->path);
    return code == 0 || fail_system(error, code, "%s: cannot start git", invocation->path);
}

/*
 * Waits for the child. False if its status is lost, because the library's caller ignores SIGCHLD or
 * reaps every child itself.
 */
static bool reap(struct git_process *process, int *status)
{
    pid_t reaped = 0;
    do
        reaped = waitpid(process->pid, status, 0);
    while (reaped < 0 && errno == EINTR);
    process->pid = 0;
    return reaped > 0;
}

void git_process_close(struct git_process *process)
{
    if (process->invocation == NULL)
        return;
    int status = 0;
    /* The pid is sure to be the child's, and safe to kill, only while waitpid() knows it. */
    if (process->pid != 0 && waitpid(process->pid, &status, WNOHANG) == 0) {
        kill(-process->pid, SIGKILL);
        reap(process, &status);
    }
    if (process->socket >= 0)
        close(process->socket);
    if (process->diagnostics >= 0)
        close(process->diagnostics);
    buffer_free(&process->input);
    buffer_free(&process->output);
    *process = (struct git_process){0};
}

/* ---- Failures ---- */

bool git_process_read_diagnostics(const struct git_process *process, struct buffer *text,
                                  gammafs_error *error)
{
    static const char name[] = "the messages of git";
    struct stat status;
    if (fstat(process->diagnostics, &status) != 0)
        return fail_system(error, errno, "%s", name);
    if (!buffer_reserve(text, (uint64_t)status.st_size + 1, error) ||
        !file_read_at(process->diagnostics, name, text->bytes, (size_t)status.st_size, 0,
                      &text->length, error))
        return false;
    text->bytes[text->length] = '\0';
    return true;
}

/* Joins the lines into one, in place. Warnings and hints are dropped: they are never the cause. */
static void condense(char *text)
{
    char *end = text;
    char *rest = NULL;
    for (const char *line = strtok_r(text, "\n\t", &rest); line != NULL;
         line = strtok_r(NULL, "\n\t", &rest)) {
        if (starts_with(line, "warning: ") || starts_with(line, "hint: "))
            continue;
        if (end > text)
            *end++ = ' ';
        const size_t length = strlen(line);
        memmove(end, line, length);
        end += length;
    }
    *end = '\0';
}

bool git_process_fail(const struct git_process *process, const char *cause, gammafs_error *error)
{
    struct buffer text = {0};
    if (git_process_read_diagnostics(process, &text, error)) {
        char *words = (char *)text.bytes;
        condense(words);
        error_set(error, GAMMAFS_ERROR_INPUT, "%s: %s%s%s%s%s", process->invocation->path,
                  process->label, *cause != '\0' ? ": " : "", cause,
                  *words != '\0' ? ": git: " : "", words);
    }
    buffer_free(&text);
    return false;
}

/* Reaps a child whose output has ended. If its status is lost, "fatal:" on stderr means failure. */
static bool check_exit(struct git_process *process, gammafs_error *error)
{
    int status = 0;
    const bool known = reap(process, &status);
    struct buffer text = {0};
    const bool has_text = git_process_read_diagnostics(process, &text, error);
    const bool explained = has_text && strstr((const char *)text.bytes, "fatal: ") != NULL;
    buffer_free(&text);
    if (!has_text)
        return false;
    if (known ? status == 0 : !explained)
        return true;
    char cause[sizeof "git was killed by signal -2147483648"] = "";
    if (known && WIFSIGNALED(status))
        (void)snprintf(cause, sizeof cause, "git was killed by signal %d", WTERMSIG(status));
    else if (!explained)
        (void)snprintf(cause, sizeof cause, "git exited with status %d", WEXITSTATUS(status));
    return git_process_fail(process, cause, error);
}

static bool fail_cut_short(const struct git_process *process, gammafs_error *error)
{
    return git_process_fail(process, "git's answer is cut short", error);
}

/* ---- Exchanging bytes ---- */

bool git_process_send_line(struct git_process *process, const char *line, gammafs_error *error)
{
    return append_text(&process->input, line, error) &&
           append_bytes(&process->input, "\n", 1, error);
}

/* Sends what the socket takes at once. */
static bool send_input(struct git_process *process, gammafs_error *error)
{
    struct buffer *input = &process->input;
    if (input->length > 0) {
        const ssize_t sent = send(process->socket, input->bytes + process->input_sent,
                                  input->length - process->input_sent, MSG_DONTWAIT | MSG_NOSIGNAL);
        /* If git has ended, the next read reports why. */
        const bool ended = sent < 0 && (errno == EPIPE || errno == ECONNRESET);
        if (sent < 0 && !ended && errno != EAGAIN && errno != EINTR)
            return fail_system(error, errno, "%s: cannot write to git", process->invocation->path);
        process->input_sent += sent > 0 ? (size_t)sent : 0;
        if (ended || process->input_sent == input->length)
            input->length = process->input_sent = 0;
    }
    if (input->length == 0 && process->input_complete) {
        process->input_complete = false;
        if (shutdown(process->socket, SHUT_WR) != 0 && errno != ENOTCONN)
            return fail_system(error, errno, "%s: cannot write to git", process->invocation->path);
    }
    return true;
}

/* Waits for more output. At its end, `*count` is 0, and the child is reaped and has succeeded. */
static bool receive(struct git_process *process, size_t *count, gammafs_error *error)
{
    struct buffer *output = &process->output;
    output->length -= process->output_offset;
    if (process->output_offset > 0)
        memmove(output->bytes, output->bytes + process->output_offset, output->length);
    process->output_offset = *count = 0;
    if (!buffer_reserve(output, output->length + RECEIVE_BYTES, error))
        return false;
    while (process->pid != 0) {
        if (!job_continues(process->invocation->job, error) || !send_input(process, error))
            return false;
        struct pollfd wanted = {process->socket,
                                process->input.length > 0 ? POLLIN | POLLOUT : POLLIN, 0};
        if (poll(&wanted, 1, POLL_MILLISECONDS) < 0 && errno != EINTR)
            return fail_system(error, errno, "%s: cannot wait for git", process->invocation->path);
        const ssize_t received =
            recv(process->socket, output->bytes + output->length, RECEIVE_BYTES, MSG_DONTWAIT);
        if (received > 0) {
            *count = (size_t)received;
            output->length += *count;
            return true;
        }
        /* A child that ends with unread input resets the connection. */
        if (received == 0 || errno == ECONNRESET)
            return check_exit(process, error);
        if (errno != EAGAIN && errno != EINTR)
            return fail_system(error, errno, "%s: cannot read from git", process->invocation->path);
    }
    return true;
}

static size_t unread_bytes(const struct git_process *process)
{
    return process->output.length - process->output_offset;
}

bool git_process_next_line(struct git_process *process, const char **line, gammafs_error *error)
{
    *line = NULL;
    for (size_t count = 1; count > 0;) {
        if (unread_bytes(process) > 0) {
            char *start = (char *)process->output.bytes + process->output_offset;
            char *end = memchr(start, '\n', unread_bytes(process));
            if (end != NULL) {
                *end = '\0';
                process->output_offset += (size_t)(end - start) + 1;
                *line = start;
                return true;
            }
        }
        if (!receive(process, &count, error))
            return false;
    }
    return unread_bytes(process) == 0 || fail_cut_short(process, error);
}

bool git_process_read_line(struct git_process *process, const char **line, gammafs_error *error)
{
    if (!git_process_next_line(process, line, error))
        return false;
    if (*line == NULL)
        fail_cut_short(process, error);
    return *line != NULL;
}

bool git_process_read(struct git_process *process, uint8_t *bytes, size_t length,
                      gammafs_error *error)
{
    for (size_t done = 0; done < length;) {
        size_t count = unread_bytes(process);
        if (count == 0 && !receive(process, &count, error))
            return false;
        if (count == 0)
            return fail_cut_short(process, error);
        count = minimum(count, length - done);
        memcpy(bytes + done, process->output.bytes + process->output_offset, count);
        process->output_offset += count;
        done += count;
    }
    return true;
}

bool git_process_peek(struct git_process *process, size_t wanted, gammafs_bytes *output,
                      gammafs_error *error)
{
    for (size_t count = 1; count > 0 && unread_bytes(process) < wanted;)
        if (!receive(process, &count, error))
            return false;
    *output =
        (gammafs_bytes){process->output.bytes + process->output_offset, unread_bytes(process)};
    return true;
}

bool git_process_read_all(struct git_process *process, struct buffer *output, gammafs_error *error)
{
    process->input_complete = true;
    for (size_t count = 1; count > 0;)
        if (!receive(process, &count, error))
            return false;
    /* The last receive() made room that it did not fill. */
    process->output.bytes[process->output.length] = '\0';
    buffer_free(output);
    *output = process->output;
    process->output = (struct buffer){0};
    return true;
}
