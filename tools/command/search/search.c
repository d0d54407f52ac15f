/* gammafs search: one view of a search in each of several images. */
#include "command.h"
#include "search/options.h"
#include "search/repeats.h"

#include <errno.h>
#include <inttypes.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    POLL_MILLISECONDS = 20,
    STATS_BYTES = 256, /* holds the report of --stats, with 20 digits for each number */
    HUGE_PAGE_BYTES = 2 << 20,
    /* Holds what most searches allocate. Only the pages that are touched cost memory. */
    HUGE_HEAP_BYTES = 24 << 20,
    /* The default of M_TOP_PAD: what glibc takes beyond its need each time that the heap grows. */
    USUAL_TOP_PAD_BYTES = 128 << 10,
    /* A larger array is mapped by itself, so that it can grow without leaving a gap. */
    LARGEST_IN_HEAP_BYTES = 8 << 20,
    /* Only the first arena has the huge pages, but many threads would queue for its lock. */
    MOST_PROCESSORS_OF_ONE_ARENA = 4
};

struct search_output {
    const struct search_options *options;
    const gammafs_image *image; /* the one that is being searched */
    gammafs_view_options view;  /* with the labels of that image and of its current folder */
    bool found;
    bool failed;
    bool written;
    bool needs_separator; /* between the groups of two images or folders */
    int failure;          /* errno of a write */
    atomic_bool closed;
    _Atomic int64_t next_poll;
    struct repeats *repeats; /* NULL unless the output is for a reader at a terminal */
};

static bool write_all(struct search_output *output, const char *bytes, size_t length)
{
    while (length > 0) {
        const ssize_t written = write(STDOUT_FILENO, bytes, length);
        if (written < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        } else if (written < 0 && errno != EINTR) {
            output->failure = errno == EPIPE ? 0 : errno;
            atomic_store(&output->closed, true);
            return false;
        } else if (written > 0) {
            bytes += written;
            length -= (size_t)written;
        }
    }
    return true;
}

static bool write_output(void *context, const void *bytes, size_t length)
{
    struct search_output *output = context;
    const char separator[] = {'-', '-', output->options->view.null_separated ? '\0' : '\n'};
    const bool separates = output->needs_separator;
    output->needs_separator = false;
    output->written = true;
    if (output->repeats != NULL)
        repeats_watch(output->repeats, &output->view, bytes, length);
    return (!separates || write_all(output, separator, sizeof separator)) &&
           write_all(output, bytes, length);
}

/* A search may go a long way between two writes, so it also polls for a closed pipe. */
static bool reader_is_gone(void *context)
{
    struct search_output *output = context;
    const int64_t now = milliseconds();
    if (now >= atomic_load_explicit(&output->next_poll, memory_order_relaxed)) {
        atomic_store(&output->next_poll, now + POLL_MILLISECONDS);
        struct pollfd pipe_end = {.fd = STDOUT_FILENO};
        if (poll(&pipe_end, 1, 0) == 1 && (pipe_end.revents & POLLERR) != 0)
            atomic_store(&output->closed, true);
    }
    return atomic_load_explicit(&output->closed, memory_order_relaxed);
}

static void report_stats(const gammafs_view_options *labels, const gammafs_search_stats *stats)
{
    char text[STATS_BYTES];
    snprintf(text, sizeof text,
             "%" PRIu64 " hits, %" PRIu64 " primary and %" PRIu64 " secondary occurrences, %" PRIu64
             " literal frames and %" PRIu64 " bytes of files scanned",
             stats->hits, stats->primary, stats->secondary, stats->frames_scanned,
             stats->bytes_scanned);
    report_in(labels, text);
}

static void report_note(void *context, const char *note)
{
    const struct search_output *output = context;
    report_in(&output->view, note);
}

static int write_view(struct search_output *output, gammafs_entry under)
{
    const struct search_options *options = output->options;
    const gammafs_view_options *view = &output->view;
    gammafs_query query = options->query;
    query.under = under;
    query.observer = (gammafs_observer){.cancelled = options->quiet ? NULL : reader_is_gone,
                                        .notice = options->no_messages ? NULL : report_note,
                                        .context = output};
    output->view.no_header = output->written;
    output->needs_separator =
        output->written && view->separate_groups && view->view == GAMMAFS_VIEW_LINES;
    gammafs_search_stats stats = {0};
    gammafs_error error;
    const gammafs_status status =
        gammafs_write_view(output->image, &query, view, write_output, output, &stats, &error);
    if (status != GAMMAFS_OK && status != GAMMAFS_ERROR_CANCELLED) {
        report_in(view, error.message);
        return SEARCH_FAILED;
    }
    if (options->stats)
        report_stats(view, &stats);
    if (stats.hits > 0)
        return SEARCH_FOUND;
    /* The reader of -L may leave before any hit, and still has what it asked for. */
    if (status != GAMMAFS_OK && view->view == GAMMAFS_VIEW_FILES_WITHOUT_MATCH && output->written)
        return SEARCH_FOUND;
    return status == GAMMAFS_OK ? SEARCH_NOT_FOUND : SEARCH_FAILED;
}

static bool wants_more(struct search_output *output)
{
    return !atomic_load(&output->closed) && !(output->found && output->options->quiet);
}

static bool search_folder(void *context, gammafs_entry folder, const char *label)
{
    struct search_output *output = context;
    output->view.folder_label = label;
    const int status = write_view(output, folder);
    output->found |= status == SEARCH_FOUND;
    output->failed |= status == SEARCH_FAILED && !(output->found && atomic_load(&output->closed));
    return wants_more(output);
}

static bool search_image(struct search_output *output, const char *path)
{
    const struct search_options *options = output->options;
    /* As in grep, -s also hides that a file is missing or unreadable. */
    if (options->no_messages && access(path, R_OK) != 0)
        return false;
    gammafs_entry under = GAMMAFS_ROOT;
    gammafs_image *image = search_target_open(path, options->where.under, options->threads, &under);
    output->image = image;
    output->view.image_label = options->image_count > 1 ? path : NULL;
    const bool searched =
        image != NULL && visit_folders(image, under, &options->where, search_folder, output);
    gammafs_close(image);
    return searched;
}

static int search_images(const struct search_options *options)
{
    gammafs_error error;
    if ((options->image_count > 1 || options->where.each_count > 0) &&
        gammafs_check_query(&options->query, &error) != GAMMAFS_OK) {
        report("%s", error.message);
        return SEARCH_FAILED;
    }
    /* A reader that has seen enough is no failure, even under `set -o pipefail`. */
    (void)signal(SIGPIPE, SIG_IGN);
    struct search_output output = {.options = options, .view = options->view};
    /* Without memory for it, the search only goes without its hint. */
    if (options->view.terminal && !options->no_messages)
        output.repeats = calloc(1, sizeof *output.repeats);
    for (size_t index = 0; index < options->image_count && wants_more(&output); index++)
        if (!search_image(&output, options->images[index]))
            output.failed = true;
    if (output.repeats != NULL && output.repeats->is_found)
        report(
            "many snapshots have the same line; --history prints it once, with the first and last");
    free(output.repeats);
    if (output.found && options->quiet)
        return SEARCH_FOUND;
    if (output.failure != 0)
        report("cannot write the output: %s", strerror(output.failure));
    if (output.failed || output.failure != 0)
        return SEARCH_FAILED;
    return output.found ? SEARCH_FOUND : SEARCH_NOT_FOUND;
}

/*
 * Starts glibc's heap on huge pages, since a fault for each small page would be much of a search
 * that takes milliseconds. Each step is only advice, so a failed one changes no result. The caller
 * frees the result, which may be NULL, last of all.
 */
static void *heap_prefer_huge_pages(void)
{
    if (mallopt(M_MMAP_THRESHOLD, LARGEST_IN_HEAP_BYTES) != 1)
        return NULL;
    mallopt(M_TRIM_THRESHOLD, 2 * HUGE_HEAP_BYTES);
    /* The heap grows by its pad, which MALLOC_PERTURB_ does not fill as it would an allocation. */
    const size_t past_the_top = 2 * USUAL_TOP_PAD_BYTES;
    mallopt(M_TOP_PAD, HUGE_HEAP_BYTES);
    char *room = malloc(past_the_top);
    mallopt(M_TOP_PAD, USUAL_TOP_PAD_BYTES);
    if (room == NULL)
        return NULL;
    /* The part before the first huge page stays taken, so that later allocations pass over it. */
    const size_t before =
        past_the_top + HUGE_PAGE_BYTES - ((uintptr_t)room + past_the_top) % HUGE_PAGE_BYTES;
    (void)madvise(room + before, HUGE_HEAP_BYTES - HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    char *taken = realloc(room, before);
    return taken != NULL ? taken : room;
}

int command_search(int count, char **arguments)
{
    void *padding = heap_prefer_huge_pages();
    struct search_options options;
    int status = search_options_parse(&options, count, arguments);
    /* The aligner of a screen allocates all the time, so even two threads would queue. */
    if ((options.query.modes & GAMMAFS_MODE_SCREEN) == 0 &&
        sysconf(_SC_NPROCESSORS_ONLN) <= MOST_PROCESSORS_OF_ONE_ARENA)
        mallopt(M_ARENA_MAX, 1);
    if (status == SEARCH_PROCEED)
        status = search_images(&options);
    search_options_free(&options);
    free(padding);
    return status;
}
