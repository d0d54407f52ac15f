/*
 * Runs a command with its output in a file. Prints its seconds, its peak memory in KiB, and the
 * bytes that it wrote to files on disks, those that it deleted again included.
 */
#include "helper.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments)
{
    if (count < 3)
        errx(EXIT_HELPER, "usage: time_command OUTPUT COMMAND...");
    const int output = open(arguments[1], O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (output < 0)
        err(EXIT_HELPER, "%s", arguments[1]);
    posix_spawn_file_actions_t actions;
    if (posix_spawn_file_actions_init(&actions) != 0 ||
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) != 0 ||
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) != 0)
        errx(EXIT_HELPER, "out of memory");

    pid_t child = 0;
    int status = 0;
    struct rusage usage;
    const double start = seconds_now();
    errno = posix_spawnp(&child, arguments[2], &actions, NULL, arguments + 2, environ);
    if (errno != 0 || wait4(child, &status, 0, &usage) < 0)
        err(EXIT_HELPER, "%s", arguments[2]);
    printf("%.6f\t%ld\t%ld\n", seconds_now() - start, usage.ru_maxrss, usage.ru_oublock * 512);
    finish(stdout);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
