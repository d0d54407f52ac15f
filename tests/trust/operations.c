#include "operations.h"

#include "container/files.h"
#include "faults.h"
#include "grown.h"
#include "image/image.h"
#include "require.h"
#include "sample.h"
#include "support/collect.h"
#include "support/kernels.h"
#include "support/random.h"
#include "text_index/attractor/attractor.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

static bool cancelled(void *context)
{
    (void)context;
    return fault_strikes(FAULT_CANCEL);
}

/* With a fixed time, every run of an operation gives the same image. */
static const int64_t snapshot_time = 1800000000;
static const gammafs_pack_options options = {.threads = 1,
                                             .observer = {.cancelled = cancelled},
                                             .flags = GAMMAFS_PACK_NO_COMPACT,
                                             .time = &snapshot_time};

static uint64_t pack(gammafs_error *error)
{
    return gammafs_pack(&(gammafs_source){.path = "source"}, IMAGE_PATH, &options, NULL, error);
}

/* On two threads, with another attractor, down to single bytes. */
static uint64_t replace(gammafs_error *error)
{
    gammafs_pack_options forced = options;
    forced.force = true;
    forced.threads = 2;
    forced.attractor = "stream";
    forced.leaf_bytes = 1;
    return gammafs_pack(&(gammafs_source){.path = "update"}, IMAGE_PATH, &forced, NULL, error);
}

static uint64_t pack_other(const gammafs_source *source, gammafs_error *error)
{
    gammafs_pack_options threaded = options;
    threaded.threads = 2;
    return gammafs_pack(source, IMAGE_PATH, &threaded, NULL, error);
}

static uint64_t pack_archive(gammafs_error *error)
{
    return pack_other(&(gammafs_source){.path = "source.tar.gz"}, error);
}

static uint64_t pack_git(gammafs_error *error)
{
    const gammafs_source source = {.kind = GAMMAFS_SOURCE_GIT,
                                   .path = "update",
                                   .tags = "*",
                                   .revisions = (const char *[]){"v1..HEAD"},
                                   .revision_count = 1};
    return pack_other(&source, error);
}

/* Enough for many frames, a trained dictionary, and files that are read in pieces. */
static uint64_t pack_large(gammafs_error *error)
{
    return pack_other(&(gammafs_source){.path = "large", .decompress = true}, error);
}

static uint64_t add(gammafs_error *error)
{
    return gammafs_add(IMAGE_PATH, &(gammafs_source){.path = "update"}, "v3", &options, NULL,
                       error);
}

static uint64_t add_refs(gammafs_error *error)
{
    const gammafs_source source = {
        .kind = GAMMAFS_SOURCE_GIT, .path = "history", .flags = GAMMAFS_SOURCE_ALL_REFS};
    return gammafs_add(IMAGE_PATH, &source, NULL, &options, NULL, error);
}

static uint64_t remove_snapshot(gammafs_error *error)
{
    return gammafs_remove(IMAGE_PATH, (const char *[]){"v2"}, 1, &options, NULL, error);
}

static uint64_t remove_everywhere(gammafs_error *error)
{
    const gammafs_removal removal = {.globs = (const char *[]){"*.fa"}, .glob_count = 1};
    return gammafs_remove_matching(IMAGE_PATH, &removal, &options, NULL, error);
}

static const gammafs_prune_request last_only = {.keep = {.last = 1}};

static uint64_t prune(gammafs_error *error)
{
    return gammafs_prune(IMAGE_PATH, &last_only, &options, NULL, error);
}

static uint64_t compact(gammafs_error *error)
{
    return gammafs_compact(IMAGE_PATH, &options, NULL, error);
}

static uint64_t search(gammafs_error *error)
{
    static const struct {
        const char *pattern;
        uint32_t modes;
        gammafs_view view;
    } searches[] = {
        {SAMPLE_PHRASE, 0, GAMMAFS_VIEW_HITS},
        {SAMPLE_PRIMER, 0, GAMMAFS_VIEW_JSON},
        {SAMPLE_WORD, GAMMAFS_MODE_NOCASE, GAMMAFS_VIEW_LINES},
        {"key", GAMMAFS_MODE_WORD, GAMMAFS_VIEW_HISTORY},
        {"return unlink_(node|NODE)", GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_SUMMARY},
        {"\\d\\W", GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_COUNT},
        {"\x7F", 0, GAMMAFS_VIEW_FILES},
        {"ACGTTTTTTGCA", GAMMAFS_MODE_DNA, GAMMAFS_VIEW_NOTES},
        {"GATTRCAGGCTTAACCGNTA", GAMMAFS_MODE_DNA, GAMMAFS_VIEW_BED},
        {SAMPLE_MOTIF, GAMMAFS_MODE_SEQUENCE | GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_RECORDS},
    };
    gammafs_image *image = NULL;
    if (gammafs_open(IMAGE_PATH, &(gammafs_open_options){.threads = 1}, &image, error) != 0)
        return 0;
    uint64_t hash = 0;
    for (size_t index = 0; index < sizeof searches / sizeof *searches && !failed(error); index++) {
        const char *text = searches[index].pattern;
        const gammafs_pattern patterns[] = {{(const uint8_t *)text, strlen(text), NULL},
                                            {(const uint8_t *)"CCTGTAATC", 9, NULL}};
        const gammafs_query query = {.patterns = patterns,
                                     .pattern_count = 1 + index % 2,
                                     .modes = searches[index].modes,
                                     .mismatches = searches[index].modes == GAMMAFS_MODE_DNA,
                                     .observer = options.observer};
        gammafs_search_stats stats;
        if (gammafs_write_view(image, &query, &(gammafs_view_options){.view = searches[index].view},
                               digest_output, &hash, &stats, error) == GAMMAFS_OK)
            require(stats.hits > 0, "%s finds nothing", text);
    }
    gammafs_close(image);
    return hash;
}

static bool digest_run(void *context, const gammafs_run *run)
{
    uint64_t *hash = context;
    *hash = mix(mix(mix(*hash + run->first) + run->last) + run->state);
    return digest_output(hash, run->path, strlen(run->path));
}

static uint64_t ask_questions(gammafs_error *error)
{
    gammafs_image *image = NULL;
    if (gammafs_open(IMAGE_PATH, &(gammafs_open_options){.threads = 1}, &image, error) != 0)
        return 0;
    uint64_t hash = 0;
    const char *const last[] = {"latest"};
    const gammafs_selection selection = {.ancestors = last, .ancestor_count = 1};
    const gammafs_run_request request = {.selection = &selection,
                                         .observer = options.observer,
                                         .visit = digest_run,
                                         .context = &hash};
    const gammafs_diff_output output = {
        .format = GAMMAFS_DIFF_PATCH, .write = digest_output, .context = &hash};
    gammafs_entry before = GAMMAFS_ROOT;
    gammafs_entry after = GAMMAFS_ROOT;
    gammafs_patch *patch = NULL;
    uint8_t bytes[8192];
    size_t length = 0;
    if (gammafs_resolve(image, ".at/latest~1/src/list.c", &before, error) == GAMMAFS_OK &&
        gammafs_resolve_revision(image, GAMMAFS_ROOT, "latest/src/list.c", &after, error) ==
            GAMMAFS_OK &&
        gammafs_write_diff(image, before, after, NULL, &output, NULL, error) == GAMMAFS_OK &&
        gammafs_find_names(image, "{*.c,*/*.fa}", &request, error) == GAMMAFS_OK &&
        gammafs_read(image, after, 0, bytes, sizeof bytes, &length, error) == GAMMAFS_OK &&
        gammafs_find_copies(image, (gammafs_bytes){bytes, length}, &request, error) == GAMMAFS_OK &&
        gammafs_patch_read(bytes_of(SAMPLE_PATCH), "fix", NULL, &patch, error) == GAMMAFS_OK)
        gammafs_find_affected(image, patch, &request, error);
    gammafs_patch_free(patch);
    gammafs_close(image);
    return hash;
}

static uint64_t verify(gammafs_error *error)
{
    const gammafs_verify_options checks = {.against = &(gammafs_source){.path = "source"},
                                           .observer = options.observer};
    gammafs_image *image = NULL;
    if (gammafs_open(IMAGE_PATH, &(gammafs_open_options){.threads = 1}, &image, error) != 0)
        return 0;
    gammafs_verify(image, &checks, error);
    gammafs_close(image);
    return 0;
}

/* The damage is found, and costs nothing. */
static uint64_t verify_mended(gammafs_error *error)
{
    verify(error);
    require(failed(error), "the damage is not found");
    if (strstr(error->message, "nothing is lost") != NULL)
        error_clear(error);
    return 0;
}

static uint64_t repair(gammafs_error *error)
{
    return gammafs_repair(IMAGE_PATH, &options, NULL, error);
}

static uint64_t produce_attractors(gammafs_error *error)
{
    static const char *const kinds[] = {"lz77",        "stream",  "bwt",      "grammar",
                                        "positions:p", "macro:m", "collage:c"};
    static const struct job job = {
        .threads = 1, .memory = 1 << 30, .observer = {.cancelled = cancelled}};
    uint8_t noise[4000];
    struct random random = {1};
    for (size_t index = 0; index < sizeof noise; index++)
        noise[index] = (uint8_t)random_next(&random);
    uint64_t hash = 0;
    for (size_t index = 0; index < sizeof kinds / sizeof *kinds && !failed(error); index++) {
        struct attractor_request request = {.text = {.bytes = noise, .length = sizeof noise},
                                            .job = &job,
                                            .kernels = best_kernels()};
        struct attractor attractor = {0};
        const struct attractor_producer *producer =
            attractor_choose(kinds[index], sizeof noise, job.memory, &request.path, error);
        if (request.path != NULL)
            request.text = (struct text){.bytes = (const uint8_t *)"ababa", .length = 5};
        if (producer != NULL && attractor_produce(producer, &request, &attractor, error))
            hash = XXH3_64bits_withSeed(attractor.intervals,
                                        attractor.count * sizeof *attractor.intervals, hash);
        attractor_free(&attractor);
    }
    return hash;
}

static void write_string(const char *path, const char *string)
{
    scratch_write(path, string, strlen(string));
}

/* Enough text for `add` to keep its segment. The file that moves is found by probes. */
#define FILLER                                                                                 \
    "yes filler | head -c 270000 >source/v1/filler && mv update/genome.fa update/moved.fa && " \
    "mkdir earlier && seq 100 >earlier/numbers"

#define COMMIT "git add . && git -c user.name=test -c user.email=test commit -qm "
/* Each commit has a message and a ref of its own. */
#define HISTORY                                                                             \
    "git init -q history && cd history && seq 400 >file && " COMMIT "one && git tag v1 && " \
    "git branch gone && echo more >other && " COMMIT "two"
/* One ref is new, one has moved, and one is gone. */
#define LATER_HISTORY \
    "cd history && echo last >other && " COMMIT "three && git tag v3 && git branch -qD gone"

static void run_shell(const char *command)
{
    /* NOLINTNEXTLINE(cert-env33-c): the commands are the constants of this file. */
    require(system(command) == 0, "cannot prepare");
}

static uint32_t count_segments(void)
{
    gammafs_image *image = NULL;
    gammafs_error error;
    require(gammafs_open(IMAGE_PATH, NULL, &image, &error) == GAMMAFS_OK, "%s", error.message);
    const uint32_t count = image->index->segment_count;
    gammafs_close(image);
    return count;
}

void operation_check(const struct operation *operation)
{
    /* A merge finds two segments, and packs the second again with the new text. */
    const bool keeps = operation->run == add && operation->preparation != NULL;
    require(!operation->writes || count_segments() == (keeps ? 2 : 1), "other segments");
}

static void write_grown_image(void)
{
    struct parts parts = grown_parts();
    const int descriptor = parts_write(&parts);
    struct buffer image = read_whole(descriptor);
    scratch_write(IMAGE_PATH, image.bytes, image.length);
    buffer_free(&image);
    close(descriptor);
    parts_free(&parts);
}

/* Gives the image rolling parity, or else a wrong byte in its table of parts. */
static void alter_image(bool rolls)
{
    const int descriptor = open(IMAGE_PATH, O_RDWR | O_CLOEXEC);
    if (rolls)
        give_rolling_parity(descriptor);
    else
        require(pwrite(descriptor, "x", 1, FIRST_COMMIT_OFFSET + sizeof(struct disk_commit) + 7) ==
                    1,
                "%m");
    close(descriptor);
}

const struct operation *operation_prepare(const char *name)
{
    static const struct operation operations[] = {
        {"pack", false, true, pack, NULL},
        {"replace", true, true, replace, NULL},
        {"archive", false, true, pack_archive, "tar -czf source.tar.gz source"},
        {"git", false, true, pack_git,
         "cd update && git init -q && git config user.name test && git config user.email test && "
         "git add . && git commit -qm first && git tag -am first v1 && ln -s target link && "
         "printf '[submodule \"name\"]\\npath=module' >.gitmodules && git add . && "
         "git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),module && "
         "git commit -qm second && mkdir -p .git/modules .git/info && "
         "echo '*.x ident' >.git/info/attributes && "
         "git replace @:link $(printf other | git hash-object -w --stdin)"},
        {"large", false, true, pack_large,
         "mkdir large && cd large && seq 70000 >numbers && seq 9000 | gzip >a.gz && seq 8000 | "
         "zstd >b.zst && seq 7000 | xz >c.xz && truncate -s 9M holes"},
        {"add", true, true, add, NULL},
        {"append", true, true, add, FILLER},
        {"merge", true, true, add, FILLER},
        {"remove", true, true, remove_snapshot, NULL},
        {"everywhere", true, true, remove_everywhere, NULL},
        {"prune", true, true, prune, NULL},
        {"refs", false, true, add_refs, HISTORY},
        {"prune-refs", false, true, prune, HISTORY},
        {"compact", true, true, compact, NULL},
        {"repair", true, true, repair, NULL},
        {"rolling", true, true, add, FILLER},
        {"mend", true, false, verify_mended, NULL},
        {"search", false, false, search, NULL},
        {"questions", true, false, ask_questions, NULL},
        {"verify", true, false, verify, NULL},
        {"attractors", false, false, produce_attractors, NULL},
    };
    const struct operation *operation = operations;
    while (strcmp(operation->name, name) != 0) {
        operation++;
        require(operation < operations + sizeof operations / sizeof *operations, "no %s", name);
    }
    /* Without TZ, the C library reads the zone at each use, and its cache would count as a leak. */
    require(setenv("TZ", "UTC0", 1) == 0, "%m");
    sample_write();
    write_string("p", "0 1\n");
    write_string("m", "byte 97\nbyte 98\ncopy 0 3\n");
    write_string("c", "1 byte 97\n2 byte 98\n3 concat 1 2\n4 repeat 3 9\n5 slice 4 2 5\n");
    if (operation->preparation != NULL)
        run_shell(operation->preparation);
    gammafs_error error;
    require(!operation->needs_image || pack(&error) == GAMMAFS_OK, "%s", error.message);
    if (strcmp(name, "merge") == 0)
        require(gammafs_add(IMAGE_PATH, &(gammafs_source){.path = "earlier"}, NULL, &options, NULL,
                            &error) == GAMMAFS_OK &&
                    count_segments() == 2,
                "no second segment: %s", error.message);
    if (strstr(name, "refs") != NULL) {
        require(add_refs(&error) == GAMMAFS_OK, "%s", error.message);
        run_shell(LATER_HISTORY);
    }
    if (operation->run == compact)
        require(prune(&error) == GAMMAFS_OK, "%s", error.message);
    if (operation->run == repair || operation->run == verify_mended || strcmp(name, "rolling") == 0)
        alter_image(operation->run == add);
    if (operation->run == search)
        write_grown_image();
    return operation;
}
