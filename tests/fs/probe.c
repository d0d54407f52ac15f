/* Uses a mount in the ways that a shell cannot: `probe ACTION PATH [NUMBER [OFFSET]]`. */
#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

/* Where sendfile and splice start. */
static off_t offset;

static int open_file(const char *path)
{
    const int descriptor = open(path, O_RDONLY);
    if (descriptor < 0)
        err(1, "%s", path);
    return descriptor;
}

/* Copying by read(), sendfile(), splice() or a mapped page never asks for the size. */
static void copy_by_read(const char *path, long step)
{
    static char buffer[1 << 20];
    const int descriptor = open_file(path);
    ssize_t count;
    while ((count = read(descriptor, buffer, step)) > 0)
        (void)fwrite(buffer, 1, count, stdout);
    if (count < 0)
        err(1, "%s", path);
}

static void copy_by_sendfile(const char *path, long step)
{
    const int descriptor = open_file(path);
    ssize_t count;
    do
        count = sendfile(STDOUT_FILENO, descriptor, &offset, step);
    while (count > 0);
    if (count < 0)
        err(1, "%s", path);
}

static void copy_by_splice(const char *path, long step)
{
    const int descriptor = open_file(path);
    int ends[2];
    if (pipe(ends) != 0)
        err(1, "pipe");
    static char buffer[1 << 20];
    ssize_t count;
    while ((count = splice(descriptor, &offset, ends[1], NULL, step, 0)) > 0) {
        if (read(ends[0], buffer, sizeof buffer) != count)
            err(1, "pipe");
        (void)fwrite(buffer, 1, count, stdout);
    }
    if (count < 0)
        err(1, "%s", path);
}

static void copy_mapped_page(const char *path, long position)
{
    const long size = sysconf(_SC_PAGESIZE);
    const void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, open_file(path), position);
    if (bytes == MAP_FAILED)
        err(1, "%s", path);
    (void)fwrite(bytes, 1, size, stdout);
}

static void copy_by_mmap(const char *path, long unused)
{
    (void)unused;
    const int descriptor = open_file(path);
    const off_t size = lseek(descriptor, 0, SEEK_END);
    const void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (bytes == MAP_FAILED)
        err(1, "%s", path);
    (void)fwrite(bytes, 1, size, stdout);
}

/* Lists a directory through a new stream after every `step` entries, by telldir() and seekdir(). */
static void list_by_seekdir(const char *path, long step)
{
    const struct dirent *entry = NULL;
    long position = 0;
    do {
        DIR *directory = opendir(path);
        if (directory == NULL)
            err(1, "%s", path);
        seekdir(directory, position);
        for (long left = step; left > 0 && (entry = readdir(directory)) != NULL; left--)
            puts(entry->d_name);
        position = telldir(directory);
        closedir(directory);
    } while (entry != NULL);
}

/* Lists a directory, and after `count` entries waits for the end of the standard input. */
static void list_with_pause(const char *path, long count)
{
    DIR *directory = opendir(path);
    if (directory == NULL)
        err(1, "%s", path);
    for (const struct dirent *entry; (entry = readdir(directory)) != NULL;) {
        puts(entry->d_name);
        if (--count == 0 && fflush(stdout) == 0)
            (void)getchar();
    }
    closedir(directory);
}

/* Looks up `count` long patterns in the `.search` at `path`, and searches for every eighth. */
static void look_up_patterns(const char *path, long count)
{
    const int search = open_file(path);
    for (long number = 0; number < count; number++) {
        char name[1024];
        const bool searches = number % 8 == 0;
        (void)snprintf(name, sizeof name, "absent%0400ld%s", number, searches ? "/.count" : "");
        struct stat status;
        if (fstatat(search, name, &status, 0) != 0)
            err(1, "pattern %ld", number);
        if (status.st_size != (searches ? 2 : 0))
            errx(1, "pattern %ld: wrong size", number);
    }
}

static void note_signal(int number)
{
    (void)number;
}

/* Reads as a program does that handles SIGWINCH, and exits on SIGINT. */
static void copy_with_handlers(const char *path, long step)
{
    const struct sigaction action = {.sa_handler = note_signal};
    sigaction(SIGWINCH, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    copy_by_read(path, step);
}

static void make_socket(const char *path, long unused)
{
    (void)unused;
    if (mknod(path, S_IFSOCK | 0644, 0) != 0)
        err(1, "%s", path);
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*run)(const char *path, long number);
    } actions[] = {
        {"read", copy_by_read},         {"sendfile", copy_by_sendfile},
        {"mmap", copy_by_mmap},         {"seekdir", list_by_seekdir},
        {"patterns", look_up_patterns}, {"handlers", copy_with_handlers},
        {"socket", make_socket},        {"splice", copy_by_splice},
        {"page", copy_mapped_page},     {"pause", list_with_pause},
    };
    offset = count > 4 ? strtol(arguments[4], NULL, 10) : 0;
    for (size_t index = 0; count > 2 && index < sizeof actions / sizeof *actions; index++) {
        if (strcmp(arguments[1], actions[index].name) == 0) {
            actions[index].run(arguments[2], count > 3 ? strtol(arguments[3], NULL, 10) : 1 << 20);
            return fflush(stdout) != 0 || ferror(stdout);
        }
    }
    errx(2, "usage: probe ACTION PATH [NUMBER [OFFSET]]");
}
