/* Tells a signal that should cancel a request from one that should not, by reading /proc. */
#include "caller.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Chosen so that Ctrl-C feels immediate, while /proc is read too rarely to slow a search. */
enum {
    CHECKS_PER_SECOND = 50
};

static uint64_t signal_bit(int number)
{
    return UINT64_C(1) << (number - 1);
}

/* Those that ask for no action: notifications, job control and the timers of profilers. */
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

/* Where the signals cannot be seen, the interrupt counts. */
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
    struct caller *caller = context;
    atomic_store(&caller->signalled, true);
}

void caller_watch(struct caller *caller, fuse_req_t request)
{
    *caller = (struct caller){.request = request};
    fuse_req_interrupt_func(request, note_signal, caller);
}

void caller_unwatch(struct caller *caller)
{
    fuse_req_interrupt_func(caller->request, NULL, NULL);
}

bool caller_is_gone(struct caller *caller)
{
    /* Only the first signal sends an interrupt, so a Ctrl-C after it has to be looked for. */
    if (atomic_load(&caller->signalled)) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        const int64_t tick =
            now.tv_sec * CHECKS_PER_SECOND + now.tv_nsec / (1000000000 / CHECKS_PER_SECOND);
        if (atomic_exchange(&caller->last_check, tick) != tick &&
            has_cancelling_signal(fuse_req_ctx(caller->request)->pid))
            atomic_store(&caller->gone, true);
    }
    const struct filesystem *filesystem = fuse_req_userdata(caller->request);
    return atomic_load(&caller->gone) || atomic_load(&filesystem->stopping);
}
