/*
 * `load write DIRECTORY` makes a tree. `load SECONDS MOUNTPOINT` has 32 clients read and search its
 * mount, checks every result by brute force, and prints the counts.
 */
#include "support/random.h"

#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SNAPSHOTS = 8,
    FILES = 24,
    CLIENTS = 32,
    MAX_PATTERN = 48,
    MAX_PATH = 512
};

enum view {
    VIEW_HITS,
    VIEW_COUNT,
    VIEW_FILES,
    VIEW_ENTRIES,
    VIEWS
};

/* The file `vSNAPSHOT/fFILE`. */
struct load_file {
    char *bytes;
    size_t length;
};

/* The seeded snapshots, which the clients hold in memory as their oracle. */
struct load_tree {
    struct load_file files[SNAPSHOTS][FILES];
};

struct load {
    struct load_tree tree;
    atomic_bool ending;
    _Atomic uint64_t clients;
    _Atomic uint64_t reads;
    _Atomic uint64_t searches;
    _Atomic uint64_t hits;
};

struct search {
    const char *pattern;
    size_t length;
    int scope; /* a snapshot, or SNAPSHOTS for the root */
    enum view view;
};

/* Lines of words from a small vocabulary. A later snapshot changes a few, in some of its files. */
static void generate_file(struct load_file *file, int snapshot, int number)
{
    struct random words = {number};
    const int version = snapshot / (1 + number % 3);
    const uint64_t count = number == 0 ? 40000 : 20 + random_below(&words, 2000);
    FILE *stream = open_memstream(&file->bytes, &file->length);
    if (stream == NULL)
        err(1, "open_memstream");
    for (uint64_t index = 0; index < count; index++) {
        const uint64_t word = random_below(&words, 3000);
        const int changed_in = 1 + (int)random_below(&words, 500);
        const uint64_t shown = changed_in <= version ? word + 3000 : word;
        fprintf(stream, "%x%c", (unsigned)(mix(shown + 1) >> (36 + shown % 12)),
                random_below(&words, 7) == 0 ? '\n' : ' ');
    }
    fputc('\n', stream);
    if (fclose(stream) != 0)
        err(1, "open_memstream");
}

static void load_tree_generate(struct load_tree *tree)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++)
        for (int number = 0; number < FILES; number++)
            generate_file(&tree->files[snapshot][number], snapshot, number);
}

static void load_tree_write(const struct load_tree *tree, const char *directory)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/v%d", directory, snapshot);
        if (mkdir(path, 0755) != 0)
            err(1, "%s", path);
        for (int number = 0; number < FILES; number++) {
            const struct load_file *file = &tree->files[snapshot][number];
            snprintf(path, sizeof path, "%s/v%d/f%d", directory, snapshot, number);
            FILE *stream = fopen(path, "w");
            if (stream == NULL || fwrite(file->bytes, file->length, 1, stream) != 1 ||
                fclose(stream) != 0)
                err(1, "%s", path);
        }
    }
}

static void load_tree_free(struct load_tree *tree)
{
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++)
        for (int number = 0; number < FILES; number++)
            free(tree->files[snapshot][number].bytes);
}

static void check_read(struct load *load, struct random *random)
{
    const int snapshot = (int)random_below(random, SNAPSHOTS);
    const int number = (int)random_below(random, FILES);
    const struct load_file *file = &load->tree.files[snapshot][number];
    const size_t offset = random_below(random, 2) ? 0 : random_below(random, file->length);
    const size_t wanted = 1 + random_below(random, 200000);
    const size_t expected = wanted < file->length - offset ? wanted : file->length - offset;

    char path[MAX_PATH];
    snprintf(path, sizeof path, "v%d/f%d", snapshot, number);
    char *bytes = malloc(wanted);
    const int descriptor = open(path, O_RDONLY);
    /* Without its pages, the kernel has to ask the daemon. */
    if (bytes == NULL || descriptor < 0 ||
        posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED) != 0)
        err(1, "%s", path);
    if (pread(descriptor, bytes, wanted, (off_t)offset) != (ssize_t)expected ||
        memcmp(bytes, file->bytes + offset, expected) != 0)
        errx(1, "%s: wrong bytes at %zu", path, offset);
    close(descriptor);
    free(bytes);
    load->reads++;
}

static uint64_t expect_in_file(const struct search *search, const struct load_file *file,
                               const char *path, FILE *output)
{
    const char *end = file->bytes + file->length;
    uint64_t hits = 0;
    for (const char *hit = file->bytes;
         (hit = memmem(hit, end - hit, search->pattern, search->length)) != NULL; hit++) {
        if (search->view == VIEW_HITS || search->view == VIEW_ENTRIES)
            fprintf(output, "%s:%td\n", path, hit - file->bytes);
        hits++;
    }
    if (search->view == VIEW_FILES && hits > 0)
        fprintf(output, "%s\n", path);
    return hits;
}

static void write_expected(struct load *load, const struct search *search, FILE *output)
{
    uint64_t hits = 0;
    for (int snapshot = 0; snapshot < SNAPSHOTS; snapshot++) {
        for (int number = 0; number < FILES; number++) {
            char path[MAX_PATH];
            if (search->scope == SNAPSHOTS)
                snprintf(path, sizeof path, "v%d%sf%d", snapshot,
                         search->view == VIEW_ENTRIES ? "%2F" : "/", number);
            else if (search->scope == snapshot)
                snprintf(path, sizeof path, "f%d", number);
            else
                continue;
            hits += expect_in_file(search, &load->tree.files[snapshot][number], path, output);
        }
    }
    if (search->view == VIEW_COUNT)
        fprintf(output, "%" PRIu64 "\n", hits);
    load->hits += hits;
}

static void write_file(const char *path, FILE *output)
{
    char bytes[1 << 16];
    const int descriptor = open(path, O_RDONLY);
    ssize_t count = -1;
    while (descriptor >= 0 && (count = read(descriptor, bytes, sizeof bytes)) > 0)
        fwrite(bytes, 1, count, output);
    if (count < 0)
        err(1, "%s", path);
    close(descriptor);
}

static void write_entries(const char *path, FILE *output)
{
    DIR *directory = opendir(path);
    if (directory == NULL)
        err(1, "%s", path);
    const struct dirent *entry;
    for (errno = 0; (entry = readdir(directory)) != NULL; errno = 0)
        if (entry->d_name[0] != '.')
            fprintf(output, "%s\n", entry->d_name);
    if (errno != 0)
        err(1, "%s", path);
    closedir(directory);
}

static void write_path(const struct search *search, char path[MAX_PATH])
{
    static const char *const views[VIEWS] = {".hits", ".count", ".files", ""};
    char *end = path;
    if (search->scope < SNAPSHOTS)
        end += sprintf(end, "v%d/", search->scope);
    end += sprintf(end, ".search/.escaped/");
    for (size_t index = 0; index < search->length; index++)
        end += sprintf(end, "%%%02X", (unsigned)(uint8_t)search->pattern[index]);
    sprintf(end, "/%s", views[search->view]);
}

static struct search draw_search(const struct load *load, struct random *random)
{
    const struct load_file *file =
        &load->tree.files[random_below(random, SNAPSHOTS)][random_below(random, FILES)];
    /* One in sixteen has a single byte: a large result, for a pattern that others ask too. */
    const size_t length =
        random_below(random, 16) == 0 ? 1 : 2 + random_below(random, MAX_PATTERN - 1);
    return (struct search){
        .pattern = file->bytes + random_below(random, file->length - length),
        .length = length,
        .scope = random_below(random, 2) ? SNAPSHOTS : (int)random_below(random, SNAPSHOTS),
        .view = (enum view)random_below(random, VIEWS),
    };
}

static void check_search(struct load *load, struct random *random)
{
    const struct search search = draw_search(load, random);
    char path[MAX_PATH];
    write_path(&search, path);

    struct load_file expected;
    struct load_file actual;
    FILE *expected_stream = open_memstream(&expected.bytes, &expected.length);
    FILE *actual_stream = open_memstream(&actual.bytes, &actual.length);
    if (expected_stream == NULL || actual_stream == NULL)
        err(1, "open_memstream");
    (search.view == VIEW_ENTRIES ? write_entries : write_file)(path, actual_stream);
    write_expected(load, &search, expected_stream);
    if (fclose(expected_stream) != 0 || fclose(actual_stream) != 0)
        err(1, "open_memstream");
    if (actual.length != expected.length ||
        memcmp(actual.bytes, expected.bytes, actual.length) != 0)
        errx(1, "%s: wrong result", path);
    free(expected.bytes);
    free(actual.bytes);
    load->searches++;
}

static void *run_client(void *context)
{
    struct load *load = context;
    struct random random = {mix(++load->clients)};
    do {
        check_read(load, &random);
        check_search(load, &random);
    } while (!load->ending);
    return NULL;
}

static void run_clients(struct load *load, unsigned seconds)
{
    pthread_t clients[CLIENTS];
    for (int index = 0; index < CLIENTS; index++)
        if (pthread_create(&clients[index], NULL, run_client, load) != 0)
            errx(1, "cannot start a client");
    sleep(seconds);
    load->ending = true;
    for (int index = 0; index < CLIENTS; index++)
        pthread_join(clients[index], NULL);
    printf("%d clients: %" PRIu64 " reads and %" PRIu64 " searches with %" PRIu64
           " hits, all right\n",
           CLIENTS, load->reads, load->searches, load->hits);
}

int main(int count, char **arguments)
{
    if (count != 3)
        errx(2, "usage: load write DIRECTORY | load SECONDS MOUNTPOINT");
    if (chdir(arguments[2]) != 0)
        err(1, "%s", arguments[2]);
    struct load load = {0};
    load_tree_generate(&load.tree);
    if (strcmp(arguments[1], "write") == 0)
        load_tree_write(&load.tree, ".");
    else
        run_clients(&load, (unsigned)strtoul(arguments[1], NULL, 10));
    load_tree_free(&load.tree);
    return 0;
}
