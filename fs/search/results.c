/* Runs the search behind a view or a listing through the result cache, and cancels it on Ctrl-C. */
#include "search/results.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Chosen so that Ctrl-C feels immediate, while /proc is read too rarely to slow a search. */
    CHECKS_PER_SECOND = 50,
    /* A mount that is only read, or searched now and then, keeps its small memory. */
    SEARCHES_BEFORE_PRELOADING = 8
};

bool search_state_init(struct search_state *state)
{
    *state = (struct search_state){.patterns = pattern_table_new(),
                                   .view_sizes = {.lock = PTHREAD_MUTEX_INITIALIZER}};
    return state->patterns != NULL;
}

void search_state_free(struct search_state *state)
{
    pattern_table_free(state->patterns);
}

bool searches_init(struct searches *searches)
{
    searches->results = result_cache_new();
    return searches->results != NULL;
}

void searches_free(struct searches *searches)
{
    atomic_store(&searches->preloader.stopping, true);
    if (atomic_load(&searches->preloader.started))
        pthread_join(searches->preloader.thread, NULL);
    result_cache_free(searches->results);
}

/*
 * A request that waits for a result.
 *
 * The kernel interrupts a request for any signal, and restarts nothing. A shell that got EINTR for
 * a SIGCHLD would expand a glob to too few hits, so a search runs on through such signals.
 */
struct waiting_request {
    const struct request *request;
    const struct result_key *key;
    result_writer write;
    atomic_bool signalled;
    atomic_bool gone;
    _Atomic int64_t last_check;
};

static uint64_t signal_bit(int number)
{
    return UINT64_C(1) << (number - 1);
}

/* The signals that ask for no action: notifications, job control and the timers of profilers. */
static uint64_t harmless_signals(void)
{
    return signal_bit(SIGCHLD) | signal_bit(SIGWINCH) | signal_bit(SIGURG) | signal_bit(SIGIO) |
           signal_bit(SIGSTOP) | signal_bit(SIGTSTP) | signal_bit(SIGTTIN) | signal_bit(SIGTTOU) |
           signal_bit(SIGCONT) | signal_bit(SIGPROF) | signal_bit(SIGVTALRM);
}

static uint64_t mask_after(const char *label, const char *line)
{
    const size_t length = strlen(label);
    return strncmp(line, label, length) == 0 ? strtoull(line + length, NULL, 16) : 0;
}

/* If /proc does not show the signals of the thread, every interrupt cancels. */
static bool has_cancelling_signal(pid_t thread)
{
    char line[256];
    (void)snprintf(line, sizeof line, "/proc/%d/status", (int)thread);
    FILE *status = fopen(line, "re");
    if (status == NULL)
        return true;
    uint64_t pending = 0;
    uint64_t blocked = 0;
    while (fgets(line, sizeof line, status) != NULL) {
        pending |= mask_after("SigPnd:", line) | mask_after("ShdPnd:", line);
        blocked |= mask_after("SigBlk:", line);
    }
    (void)fclose(status);
    return (pending & ~blocked & ~harmless_signals()) != 0;
}

static void note_signal(fuse_req_t request, void *context)
{
    (void)request;
    struct waiting_request *waiting = context;
    atomic_store(&waiting->signalled, true);
}

/* Whether the caller has stopped waiting, or the mount is ending. Cheap, and for any thread. */
static bool is_cancelled(void *context)
{
    struct waiting_request *waiting = context;
    /* Only the first signal sends an interrupt, so a Ctrl-C after it has to be looked for. */
    if (atomic_load(&waiting->signalled)) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        const int64_t tick =
            now.tv_sec * CHECKS_PER_SECOND + now.tv_nsec / (1000000000 / CHECKS_PER_SECOND);
        if (atomic_exchange(&waiting->last_check, tick) != tick &&
            has_cancelling_signal(fuse_req_ctx(waiting->request->handle)->pid))
            atomic_store(&waiting->gone, true);
    }
    return atomic_load(&waiting->gone) ||
           atomic_load(&waiting->request->filesystem->mount->stopping);
}

static int compute(void *context, struct spill_buffer *output)
{
    struct waiting_request *waiting = context;
    const gammafs_observer observer = {.cancelled = is_cancelled, .context = waiting};
    return waiting->write(waiting->request->filesystem, waiting->key, &observer, output);
}

int result_get(const struct request *request, const struct result_key *key, result_writer write,
               const struct spill_buffer **result)
{
    const struct filesystem *filesystem = request->filesystem;
    struct waiting_request waiting = {.request = request, .key = key, .write = write};
    const struct result_producer producer = {compute, is_cancelled, &waiting};
    fuse_req_interrupt_func(request->handle, note_signal, &waiting);
    const int failure = result_cache_get(filesystem->searches->results, key, &producer, result);
    fuse_req_interrupt_func(request->handle, NULL, NULL);
    return failure;
}

void result_release(struct filesystem *filesystem, const struct spill_buffer *result)
{
    result_cache_release(filesystem->searches->results, result);
}

int result_read(const struct spill_buffer *result, struct read_range *range)
{
    range->size = result->length;
    range->length = length_inside(range->size, range->offset, range->length);
    return spill_buffer_read(result, range->offset, range->buffer, range->length);
}

int result_finish(struct filesystem *filesystem, struct spill_buffer *output,
                  const gammafs_error *error)
{
    if (output->failure == 0 && error->status != GAMMAFS_OK)
        return filesystem_errno(filesystem, error);
    return filesystem_scratch_errno(filesystem, spill_buffer_finish(output));
}

static bool is_stopping(void *context)
{
    const struct filesystem *filesystem = context;
    return atomic_load(&filesystem->searches->preloader.stopping);
}

static void *preload(void *context)
{
    const struct filesystem *filesystem = context;
    const gammafs_observer observer = {.cancelled = is_stopping, .context = context};
    gammafs_error error;
    /* What cannot be loaded now is reported by the request that needs it. */
    (void)gammafs_preload(filesystem->image, &observer, &error);
    return NULL;
}

static void count_search(struct filesystem *filesystem)
{
    struct preloader *preloader = &filesystem->searches->preloader;
    /* If the thread cannot start, searches are slower and give the same results. */
    if (atomic_fetch_add(&preloader->searches, 1) + 1 == SEARCHES_BEFORE_PRELOADING)
        atomic_store(&preloader->started,
                     pthread_create(&preloader->thread, NULL, preload, filesystem) == 0);
}

/* Without a buffer as its context, it drops the hits. */
static bool keep_hits(void *context, const gammafs_hit *hits, size_t count)
{
    return context == NULL || spill_buffer_write(context, hits, count * sizeof *hits);
}

static void search(const struct filesystem *filesystem, const struct result_key *key,
                   const gammafs_observer *observer, struct spill_buffer *output,
                   gammafs_error *error)
{
    struct magic_query magic;
    if (!magic_query_init(&magic, inode_modes(key->search), key->name, error))
        return;
    magic.query.under = inode_scope(key->search);
    magic.query.max_hits = filesystem->mount->options->max_hits;
    magic.query.observer = *observer;

    const gammafs_image *image = filesystem->image;
    if (key->kind == RESULT_HIT_LIST) {
        error->status = gammafs_search(image, &magic.query, keep_hits, output, NULL, error);
    } else if (key->kind == RESULT_FILE_LIST) {
        error->status = gammafs_search_files(image, &magic.query, keep_hits, output, error);
    } else if (key->kind == MAGIC_VIEW_ERROR) {
        error->status = gammafs_search(image, &magic.query, keep_hits, NULL, NULL, error);
    } else {
        const gammafs_view_options options =
            magic_view_options(key->kind == RESULT_OUTDATED_NOTES ? MAGIC_VIEW_NOTES : key->kind);
        error->status = gammafs_write_view(image, &magic.query, &options, spill_buffer_write,
                                           output, NULL, error);
    }
}

/* The kernel caches `.error` for good, so that view reports only failures that would recur. */
static bool is_permanent(gammafs_status status)
{
    return status == GAMMAFS_ERROR_PATTERN || status == GAMMAFS_ERROR_ARGUMENT ||
           status == GAMMAFS_ERROR_LIMIT || status == GAMMAFS_ERROR_DAMAGED;
}

static int write_search(struct filesystem *filesystem, const struct result_key *key,
                        const gammafs_observer *observer, struct spill_buffer *output)
{
    gammafs_error error = {0};
    search(filesystem, key, observer, output, &error);
    /* A snapshot is missing. The view itself exists, so this must not read as ENOENT. */
    if (error.status == GAMMAFS_ERROR_NOT_FOUND)
        error.status = GAMMAFS_ERROR_ARGUMENT;
    count_search(filesystem);
    if (key->kind == MAGIC_VIEW_ERROR && is_permanent(error.status)) {
        (void)spill_buffer_write(output, error.message, strlen(error.message));
        (void)spill_buffer_write(output, "\n", 1);
        error.status = GAMMAFS_OK;
    }
    /* This note comes last, so that a reader who was told the size without it gets whole notes. */
    if (key->kind == RESULT_OUTDATED_NOTES) {
        const char *note = filesystem->mount->options->follows
                               ? "the image has changed since this search; enter its path again\n"
                               : "the image has changed since it was mounted; mount it again, or "
                                 "with -o follow\n";
        (void)spill_buffer_write(output, note, strlen(note));
    }
    return result_finish(filesystem, output, &error);
}

/* An image that was deleted has no later state to tell of. */
static bool is_outdated(const struct filesystem *filesystem)
{
    const char *path = filesystem->mount->image_path;
    bool is_outdated = false;
    gammafs_error error;
    return path != NULL &&
           gammafs_is_outdated(filesystem->image, path, &is_outdated, &error) == GAMMAFS_OK &&
           is_outdated;
}

int pattern_result_get(const struct request *request, const struct pattern_record *pattern,
                       uint32_t kind, const struct spill_buffer **result)
{
    if (kind == MAGIC_VIEW_NOTES && is_outdated(request->filesystem))
        kind = RESULT_OUTDATED_NOTES;
    const struct result_key key = {pattern->search, kind, pattern->name};
    return result_get(request, &key, write_search, result);
}
