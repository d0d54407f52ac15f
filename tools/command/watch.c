/* The observer of long work: notices, a progress bar on a terminal, and signals that end it. */
#include "command.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    BAR_WIDTH = 30,            /* with its label and percentage, the bar fits 50 columns */
    REDRAW_MILLISECONDS = 100, /* not tuned; work that ends sooner draws no bar */
    SIGNAL_COUNT = 4
};

/* SIGXFSZ is only ignored, so that passing a limit on file size is an error like a full disk. */
static const int signals[SIGNAL_COUNT] = {SIGINT, SIGTERM, SIGHUP, SIGXFSZ};

static struct {
    atomic_int caught; /* the signal, or 0 */
    struct sigaction previous[SIGNAL_COUNT];
    pthread_mutex_t lock; /* guards stderr and `drawn` */
    bool drawn;
    _Atomic int64_t next_draw;
} watch = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void catch_signal(int number)
{
    watch.caught = number;
}

static bool is_cancelled(void *context)
{
    (void)context;
    return watch.caught != 0;
}

int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void erase_bar(void)
{
    if (watch.drawn)
        fputs("\r\033[K", stderr);
    watch.drawn = false;
}

static void draw_progress(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)context;
    const int64_t now = milliseconds();
    if (now < watch.next_draw || pthread_mutex_trylock(&watch.lock) != 0)
        return;
    watch.next_draw = now + REDRAW_MILLISECONDS;
    watch.drawn = true;
    if (total == 0) {
        char size[SIZE_TEXT_BYTES];
        fprintf(stderr, "\r%-12s %s\033[K", stage, done == 0 ? "" : format_size(done, size));
    } else {
        const double share = done < total ? (double)done / (double)total : 1;
        char bar[BAR_WIDTH + 1] = {0};
        memset(bar, '#', (size_t)(share * BAR_WIDTH));
        fprintf(stderr, "\r%-12s [%-*s] %3.0f%%\033[K", stage, BAR_WIDTH, bar, share * 100);
    }
    pthread_mutex_unlock(&watch.lock);
}

static void print_notice(void *context, const char *message)
{
    (void)context;
    pthread_mutex_lock(&watch.lock);
    erase_bar();
    report("%s", message);
    pthread_mutex_unlock(&watch.lock);
}

const gammafs_observer notice_printer = {.notice = print_notice};

gammafs_observer watch_begin(void)
{
    for (size_t index = 0; index < SIGNAL_COUNT; index++) {
        /* A second signal ends the process at once. */
        const struct sigaction action = {
            .sa_handler = signals[index] == SIGXFSZ ? SIG_IGN : catch_signal,
            .sa_flags = (int)SA_RESETHAND,
        };
        sigaction(signals[index], NULL, &watch.previous[index]);
        if (watch.previous[index].sa_handler != SIG_IGN)
            sigaction(signals[index], &action, NULL);
    }
    watch.next_draw = milliseconds() + REDRAW_MILLISECONDS;
    return (gammafs_observer){.cancelled = is_cancelled,
                              .progress = isatty(STDERR_FILENO) ? draw_progress : NULL,
                              .notice = print_notice};
}

void watch_end(void)
{
    erase_bar();
    for (size_t index = 0; index < SIGNAL_COUNT; index++)
        sigaction(signals[index], &watch.previous[index], NULL);
    if (watch.caught != 0)
        raise(watch.caught);
}
